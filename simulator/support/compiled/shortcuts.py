"""Quicker ways through numba's compiler, for the arithmetic and indexing that kernels mostly consist of.

numba treats `a + b` and `table[row, k]` as it would any call: it asks every template that might apply, twice,
and writes dozens of instructions for LLVM to remove again. All else still goes numba's way.
"""

import copy
import operator
from functools import reduce
from typing import Any, cast

from numba.core import cgutils, types
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering

_SCALARS = (types.Integer, types.Float, types.Boolean)
_OPERATORS = {value for value in vars(operator).values() if callable(value)}
_signatures: dict[Any, Any] = {}


def remembering(typing_context: Any) -> Any:
    """A twin of numba's typing context that works out each use of an operator once."""

    def resolve_function_type(function: Any, arguments: Any, keywords: Any) -> Any:
        if keywords or getattr(function, "typing_key", None) not in _OPERATORS:
            return typing_context.resolve_function_type(function, arguments, keywords)
        if (use := (function, tuple(arguments))) not in _signatures:
            _signatures[use] = typing_context.resolve_function_type(function, arguments, keywords)
        return _signatures[use]

    twin = copy.copy(typing_context)
    twin.resolve_function_type = resolve_function_type
    return twin


class _DirectLower(Lower):
    def lower_binop(self, result_type: Any, expression: Any, operation: Any) -> Any:
        signature = self.fndesc.calltypes[expression]
        if not _are_scalars(signature.args):
            return super().lower_binop(result_type, expression, operation)
        if operation in (operator.pow, operator.ipow):
            exponent = getattr(self.typeof(expression.rhs.name), "literal_value", 0)
            if exponent not in (2, 3) or not isinstance(signature.return_type, types.Float):
                return super().lower_binop(result_type, expression, operation)
            base = self._cast_var(expression.lhs, signature.return_type)
            product = reduce(self.builder.fmul, [base] * exponent)
            return self.context.cast(self.builder, product, signature.return_type, result_type)
        try:
            emit = self.context.get_function(operation, signature)
        except NotImplementedError:
            return super().lower_binop(result_type, expression, operation)
        operands = list(map(self._cast_var, (expression.lhs, expression.rhs), signature.args))
        return self.context.cast(
            self.builder, emit(self.builder, operands), signature.return_type, result_type
        )

    def lower_call(self, result_type: Any, expression: Any) -> Any:
        """`min` and `max` in place. Only here can they take on fastmath, without which a loop that seeks the
        largest of something does not become vector code."""
        function = getattr(self.typeof(expression.func.name), "typing_key", None)
        kind = self.fndesc.calltypes[expression].return_type
        plain = isinstance(kind, types.Float | types.Integer) and not (expression.vararg or expression.kws)
        if not (plain and function in (min, max) and len(expression.args) > 1):
            return super().lower_call(result_type, expression)
        builder, real = self.builder, isinstance(kind, types.Float)
        compare = (
            builder.fcmp_ordered if real else builder.icmp_signed if kind.signed else builder.icmp_unsigned
        )
        flags = sorted(self.flags.fastmath.flags) if real and self.flags.fastmath else ()
        best, *others = (self._cast_var(argument, kind) for argument in expression.args)
        for other in others:
            best = builder.select(
                compare("<" if function is min else ">", other, best), other, best, flags=flags
            )
        return self.context.cast(builder, best, kind, result_type)

    def lower_getitem(self, result_type: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_getitem(result_type, expression, array, index, signature)
        entry = self.builder.load(address)
        return self.context.cast(self.builder, entry, self.typeof(array.name).dtype, result_type)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if not _are_scalars([self.typeof(value.name)]) or (address := self._address(array, index)) is None:
            return super().lower_setitem(array, index, value, signature)
        return self.builder.store(self._cast_var(value, self.typeof(array.name).dtype), address)

    def _address(self, array: Any, index: Any) -> Any:
        """That of one number in a C-ordered array, or None for any other kind of indexing."""
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        several = isinstance(index_kind, types.BaseTuple)
        index_kinds = list(index_kind) if several else [index_kind]
        if not (
            type(kind) is types.Array
            and (kind.layout, kind.aligned, kind.ndim) == ("C", True, len(index_kinds))
            and isinstance(kind.dtype, types.Integer | types.Float)
            and all(isinstance(each, types.Integer) and cast(Any, each).signed for each in index_kinds)
            and not self.context.enable_boundscheck
        ):
            return None
        builder, model = self.builder, self.context.data_model_manager[kind]
        fields, places, offset = self.loadvar(array.name), self.loadvar(index.name), None
        wraparound = getattr(self.func_ir.func_id.func, "wraparound", True)
        for axis, each in enumerate(index_kinds):
            size = builder.extract_value(fields, [model.get_field_position("shape"), axis])
            place = builder.extract_value(places, axis) if several else places
            place = self.context.cast(builder, place, each, types.intp)
            if wraparound and getattr(each, "literal_value", -1) < 0:
                from_end = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(from_end, builder.add(place, size), place)
            offset = place if offset is None else builder.add(builder.mul(offset, size), place)
        return builder.gep(
            builder.extract_value(fields, model.get_field_position("data")), [offset], inbounds=True
        )

    def delvar(self, name: str) -> None:
        """Only reference counts make it matter that a variable is no longer needed."""
        if self.context.enable_nrt:
            super().delvar(name)

    def alloca_lltype(self, name: str, kind: Any, datamodel: Any = None) -> Any:
        """As numba's, which also measures each variable for a debugger."""
        return cgutils.alloca_once(self.builder, kind, name=name, zfill=False)


@register_pass(mutates_CFG=True, analysis_only=False)
class DirectLowering(NativeLowering):
    _name = "phevsim_direct_lowering"
    lowering_class = _DirectLower


def _are_scalars(kinds: Any) -> bool:
    return all(isinstance(kind, _SCALARS) for kind in kinds)
