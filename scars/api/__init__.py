"""The functions behind the commands. Reach them through `import scars`."""

from scars_numerics.runtime.result import Result

__all__: list[str] = []


def _picture(result: Result) -> str | None:
    from scars.figures.dispatch import html_picture

    return html_picture(result)


Result._picture = _picture
