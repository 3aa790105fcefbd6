"""Small loops over vectors of eight numbers, compiled for this processor by LLVM.

A kernel is a Python function that *writes* the loops when it is called: its arithmetic
and indexing emit instructions. LLVM maps the vectors onto AVX on x86-64, and onto NEON
on ARM. That takes a few hundredths of a second, so nothing is kept on disk. Numba would
take half a second to load such code, and does not vectorise these loops by itself.
"""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from llvmlite import ir

#: Numbers in a vector. Eight doubles fill one line of the cache.
LANES = 8

_COMPILER = threading.Lock()
_INDEX, _NUMBER = ir.IntType(64), ir.DoubleType()
_VECTOR = ir.VectorType(_NUMBER, LANES)
_STORED = {
    np.dtype(np.int32): ir.IntType(32),
    np.dtype(np.float32): ir.FloatType(),
    np.dtype(np.float64): _NUMBER,
}


@dataclass(frozen=True, eq=False)
class Value:
    """An index, or a vector of doubles."""

    builder: ir.IRBuilder
    raw: Any

    def _with(self, operation: str, other: "Operand") -> "Value":
        second = other.raw if isinstance(other, Value) else self.raw.type(other)
        if self.raw.type == _INDEX:
            result = getattr(self.builder, operation)(self.raw, second, flags=["nsw"])
        else:  # "contract" lets a product and a sum become one instruction
            emit = getattr(self.builder, f"f{operation}")
            result = emit(self.raw, second, flags=["contract"])
        return Value(self.builder, result)

    def __add__(self, other: "Operand") -> "Value":
        return self._with("add", other)

    def __sub__(self, other: "Operand") -> "Value":
        return self._with("sub", other)

    def __mul__(self, other: "Operand") -> "Value":
        return self._with("mul", other)

    def __truediv__(self, other: "Value") -> "Value":
        return self._with("div", other)

    def at_most(self, other: "Value") -> "Value":
        """The lesser of two indices."""
        is_less = self.builder.icmp_signed("<", self.raw, other.raw)
        return Value(self.builder, self.builder.select(is_less, self.raw, other.raw))


Operand = Value | int


@dataclass(frozen=True, eq=False)
class Memory:
    """A flat array. An entry of integers is an index, and one of floats is a vector."""

    builder: ir.IRBuilder
    pointer: Any
    stored: Any

    def _address(self, offset: Value, kind: Any) -> Any:
        address = self.builder.gep(self.pointer, [offset.raw], inbounds=True)
        return self.builder.bitcast(address, kind.as_pointer())

    def __getitem__(self, index: Value) -> Value:
        if isinstance(self.stored, ir.IntType):
            number = self.builder.load(self._address(index, self.stored))
            return Value(self.builder, self.builder.sext(number, _INDEX))
        return self.from_offset(index * LANES)

    def __setitem__(self, index: Value, vector: Value) -> None:
        self.put(index * LANES, vector)

    def after(self, count: Value) -> "Memory":
        """The array without its first so many vectors."""
        pointer = self.builder.gep(self.pointer, [(count * LANES).raw], inbounds=True)
        return Memory(self.builder, pointer, self.stored)

    def from_offset(self, offset: Value) -> Value:
        """The vector that starts at any number."""
        address = self._address(offset, ir.VectorType(self.stored, LANES))
        vector = self.builder.load(address, align=4)
        if self.stored != _NUMBER:
            vector = self.builder.fpext(vector, _VECTOR)
        return Value(self.builder, vector)

    def put(self, offset: Value, vector: Value) -> None:
        """Store a vector from any number on."""
        kind, raw = ir.VectorType(self.stored, LANES), vector.raw
        if self.stored != _NUMBER:
            raw = self.builder.fptrunc(raw, kind)
        self.builder.store(raw, self._address(offset, kind), align=4)

    def prefetch(self, index: Value) -> None:
        """Ask for a vector that will soon be read. It may lie outside the array."""
        word, byte = ir.IntType(32), ir.IntType(8).as_pointer()
        signature = ir.FunctionType(ir.VoidType(), [byte, word, word, word])
        hint = self.builder.module.declare_intrinsic("llvm.prefetch.p0", (), signature)
        address = self.builder.gep(self.pointer, [(index * LANES).raw])
        to_read, into_nearest_cache, as_data = word(0), word(3), word(1)
        address = self.builder.bitcast(address, byte)
        self.builder.call(hint, [address, to_read, into_nearest_cache, as_data])

    def in_all_lanes(self, offset: Value) -> Value:
        """One double, repeated."""
        number = self.builder.load(self._address(offset, _NUMBER))
        vector = self.builder.insert_element(_VECTOR(None), number, _INDEX(0))
        firsts = ir.VectorType(ir.IntType(32), LANES)(None)
        return Value(self.builder, self.builder.shuffle_vector(vector, vector, firsts))


class Sum:
    """A vector that a loop adds to."""

    def __init__(self, start: Value) -> None:
        self._builder = builder = start.builder
        with builder.goto_entry_block():
            self._slot = builder.alloca(_VECTOR)
        builder.store(start.raw, self._slot)

    @property
    def value(self) -> Value:
        """What it is so far."""
        return Value(self._builder, self._builder.load(self._slot))

    def add(self, term: Value) -> None:
        """Add a term."""
        self._builder.store((self.value + term).raw, self._slot)


class Code:
    """What a kernel writes its loops with."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self._builder = builder

    def constant(self, number: float) -> Value:
        """A vector with the number in every lane."""
        return Value(self._builder, _VECTOR([float(number)] * LANES))

    @contextmanager
    def loop(self, start: Operand, stop: Value, step: int = 1) -> Iterator[Value]:
        """`for index in range(start, stop, step)`, with a positive step."""
        builder, before = self._builder, self._builder.block
        test, body, after = (builder.append_basic_block() for _ in range(3))
        builder.branch(test)
        builder.position_at_end(test)
        index = builder.phi(_INDEX)
        index.add_incoming(
            start.raw if isinstance(start, Value) else _INDEX(start), before
        )
        builder.cbranch(builder.icmp_signed("<", index, stop.raw), body, after)
        builder.position_at_end(body)
        yield Value(builder, index)
        index.add_incoming((Value(builder, index) + step).raw, builder.block)
        builder.branch(test)
        builder.position_at_end(after)


class Kernel:
    """A compiled function of whole numbers and arrays. It lets go of Python's lock.

    `kinds` has `int` or an array's type for each argument of `write` after the `Code`.
    No index is checked, and no array that is written may overlap another.
    """

    def __init__(self, write: Callable[..., None], *kinds: type) -> None:
        self._dtypes = [None if kind is int else np.dtype(kind) for kind in kinds]
        #: In LLVM's own language, which is the same for every processor.
        self.source = str(_module(write, self._dtypes))
        with _COMPILER:
            self._engine = _compiled(self.source)
        types = (ctypes.c_int64 if kind is int else ctypes.c_void_p for kind in kinds)
        address = self._engine.get_function_address("kernel")
        self._function = ctypes.CFUNCTYPE(None, *types)(address)

    def __call__(self, *arguments: Any) -> None:
        passed = []
        for argument, dtype in zip(arguments, self._dtypes, strict=True):
            if dtype is None:
                passed.append(int(argument))
            elif argument.dtype == dtype and argument.flags.c_contiguous:
                passed.append(argument.ctypes.data)
            else:
                raise TypeError(f"a kernel needs a contiguous array of {dtype}")
        self._function(*passed)


def aligned_zeros(shape: tuple[int, ...], dtype: type = float) -> np.ndarray:
    """An array in which no vector straddles two lines of the cache."""
    size, line = int(np.prod(shape)) * np.dtype(dtype).itemsize, 8 * LANES
    raw = np.zeros(size + line, np.uint8)
    start = -raw.ctypes.data % line
    return raw[start : start + size].view(dtype).reshape(shape)


def _module(write: Callable[..., None], dtypes: list[np.dtype | None]) -> ir.Module:
    module = ir.Module()
    types = [_INDEX if one is None else _STORED[one].as_pointer() for one in dtypes]
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), types), "kernel")
    builder = ir.IRBuilder(function.append_basic_block())
    arguments: list[Value | Memory] = []
    for argument, dtype in zip(function.args, dtypes, strict=True):
        if dtype is None:
            arguments.append(Value(builder, argument))
        else:
            argument.add_attribute("noalias")
            arguments.append(Memory(builder, argument, _STORED[dtype]))
    write(Code(builder), *arguments)
    builder.ret_void()
    return module


def _compiled(source: str) -> Any:
    from llvmlite import binding  # slow to import, and many solves need no kernel

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # then the processor's name must tell them
        features = ""
    triple = binding.get_process_triple()
    target, processor = binding.Target.from_triple(triple), binding.get_host_cpu_name()
    machine = target.create_target_machine(processor, features, opt=2, jit=True)
    module = binding.parse_assembly(source)
    module.triple, module.data_layout = triple, str(machine.target_data)
    module.verify()
    passes = binding.create_pass_builder(machine, binding.PipelineTuningOptions(1))
    passes.getModulePassManager().run(module, passes)
    engine = binding.create_mcjit_compiler(module, machine)
    engine.finalize_object()
    return engine
