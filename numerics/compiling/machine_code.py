"""A program as machine code, for work that is long enough to repay LLVM's compile time.

It performs the interpreter's operations in the same order, with no fast-math, so the results are the same.
"""

from __future__ import annotations

from llvmlite import binding, ir
from numba.core.compiler_lock import global_compiler_lock

from scars_numerics.compiling.interpreter import ADD, COS, DIVIDE, MULTIPLY, SIN, SUBTRACT
from scars_numerics.compiling.program import Program

_LONGEST = 20_000  # operations; past this LLVM takes seconds
_DOUBLE = ir.DoubleType()
_ZERO = ir.Constant(_DOUBLE, 0.0)
_engines: dict[str, binding.ExecutionEngine] = {}  # by source; an engine owns the memory of its code


def _source(program: Program, inputs: int) -> str:
    """void run(double *point, double *out), with all other inputs and constants written in."""
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_DOUBLE.as_pointer()] * 2), "run")
    builder, (point, out) = ir.IRBuilder(function.append_basic_block()), function.args
    sin, cos, sqrt = (module.declare_intrinsic(f"llvm.{name}", [_DOUBLE]) for name in ("sin", "cos", "sqrt"))
    arithmetic = {MULTIPLY: builder.fmul, ADD: builder.fadd, SUBTRACT: builder.fsub, DIVIDE: builder.fdiv}

    def element(array: ir.Value, index: int) -> ir.Value:
        return builder.gep(array, [ir.Constant(ir.IntType(64), index)])

    preset = program.registers[0, inputs : program.registers.shape[1] - len(program.code)]
    values = [builder.load(element(point, k)) for k in range(inputs)]
    values += [ir.Constant(_DOUBLE, value) for value in preset.tolist()]
    for operation, i, j in program.code.tolist():
        a = values[i]
        if operation in arithmetic:
            values.append(arithmetic[operation](a, values[j]))
        elif operation in (SIN, COS):
            values.append(builder.call(sin if operation == SIN else cos, [a]))
        else:
            values.append(
                builder.select(builder.fcmp_ordered("<=", a, _ZERO), _ZERO, builder.call(sqrt, [a]))
            )
    for k, place in enumerate(program.outputs.tolist()):
        builder.store(values[place], element(out, k))
    builder.ret_void()
    return str(module)


def with_machine_code(program: Program, inputs: int) -> Program:
    """The same program, for points of `inputs` components. One that is very long or doubled stays as it is."""
    if len(program.registers) > 1 or len(program.code) > _LONGEST:
        return program
    source = _source(program, inputs)
    with global_compiler_lock:
        if source not in _engines:
            binding.initialize_native_target()
            binding.initialize_native_asmprinter()
            machine = binding.Target.from_default_triple().create_target_machine(opt=1, jit=True)
            _engines[source] = binding.create_mcjit_compiler(binding.parse_assembly(source), machine)
            _engines[source].finalize_object()
        return program._replace(address=_engines[source].get_function_address("run"))
