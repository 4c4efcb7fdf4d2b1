"""What a device can bear: a kind's events and fatigue curve, and the `[limits]` table that moves or adds to them."""

import re
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from wavetwin.devices import units
from wavetwin.devices.instrumentation import Instrumented
from wavetwin.events import Rule
from wavetwin.naming import suggestion

_KEYS = ("quantity", "side", "warning", "critical", "delay", "deadband")
_SIDES = ("above", "below", "either")


@dataclass(frozen=True)
class Curve:
    """An S-N curve: cycles to failure are `cycles × (load_range / range)^exponent`, if that point is given."""

    quantity: str
    exponent: float
    load_range: float | None = None
    cycles: float | None = None


class Limited(Instrumented):
    event_quantities: ClassVar[Mapping[str, str]] = {}  # the events that a dashboard draws, and what each watches

    @abstractmethod
    def default_rules(self) -> list[Rule]:
        """The kind's events, with limits worked out from its physics."""

    def rules(self) -> list[Rule]:
        """The kind's events, with the file's `[limits]` in place of the defaults."""
        limitable = {name: quantity.unit for name, quantity in self.quantities.items() if self.has(name)}
        return _apply_limits(self.default_rules(), self.limits, limitable)

    def fatigue_curve(self) -> Curve | None:
        """The load whose cycles fatigue the device, if there is one."""
        return None

    def fatigue_curves(self) -> list[Curve]:
        """All such loads. A kind that has several overrides this."""
        return [curve] if (curve := self.fatigue_curve()) else []


def _apply_limits(defaults: list[Rule], limits: Mapping[str, Any], si_units: Mapping[str, str]) -> list[Rule]:
    """`si_units` has the quantities that can be limited."""
    rules = {rule.kind: rule for rule in defaults}
    for kind, value in limits.items():
        if kind not in rules and not (isinstance(value, dict) and "quantity" in value):
            hint = suggestion(kind, rules) if rules else f"it has none, but [limits.{kind}] with a quantity adds one"
            raise ValueError(f"[limits] {kind!r} is no event of this device; {hint}")
        try:
            if isinstance(value, dict):
                rules[kind] = _from_table(kind, value, rules, si_units)
            else:
                rules[kind] = _moved(rules[kind], units.to_si(value, si_units[rules[kind].quantity]))
        except ValueError as error:
            place = f"[limits.{kind}]" if isinstance(value, dict) else f"[limits] {kind} = {value!r}:"
            raise ValueError(f"{place} {error}") from None
    return list(rules.values())


def _moved(rule: Rule, limit: float) -> Rule:
    """A default warning keeps its share of the way to the limit."""
    share = None if rule.warning is None else (rule.warning - rule.normal) / (rule.limit - rule.normal)
    return replace(rule, limit=limit, warning=None if share is None else rule.normal + share * (limit - rule.normal))


def _from_table(kind: str, table: dict[str, Any], rules: Mapping[str, Rule], si_units: Mapping[str, str]) -> Rule:
    for key in table:
        if key not in _KEYS[2 if kind in rules else 0 :]:
            raise ValueError(f"unknown key {key!r}; {suggestion(key, _KEYS[2 if kind in rules else 0 :])}")
    quantity = rules[kind].quantity if kind in rules else str(table["quantity"])
    if quantity not in si_units:
        raise ValueError(f"quantity = {quantity!r} is unknown; {suggestion(quantity, si_units)}")
    amounts = {}
    for key in _KEYS[2:]:
        if key in table:
            try:
                amounts[key] = units.to_si(table[key], "s" if key == "delay" else si_units[quantity])
            except ValueError as error:
                raise ValueError(f"{key} = {table[key]!r}: {error}") from None
    if not 0 <= amounts.get("delay", 0) < 1e6 or amounts.get("deadband", 0) < 0:
        raise ValueError("delay and deadband cannot be negative, and a delay is under 1e6 s")
    rule = rules[kind] if kind in rules else _own_rule(kind, quantity, table.get("side", "above"), amounts, rules)
    if "critical" in amounts:
        rule = replace(_moved(rule, amounts["critical"]), priority="critical")
    if "warning" in amounts and (kind in rules or "critical" in amounts):
        rule = replace(rule, warning=amounts["warning"])
    return replace(rule, delay=amounts.get("delay", 0.0), deadband=amounts.get("deadband"))


def _own_rule(kind: str, quantity: str, side: Any, amounts: Mapping[str, float], rules: Mapping[str, Rule]) -> Rule:
    taken = ("sensor_fault", "data_gap", "model_mismatch", "filter_restart")
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", kind) or kind in taken:
        raise ValueError("needs a name of its own, in up to 40 small letters, digits and '_'")
    if side not in _SIDES:
        raise ValueError(f"side = {side!r} is unknown; {suggestion(str(side), _SIDES)}")
    limit = amounts.get("critical", amounts.get("warning"))
    if limit is None:
        raise ValueError("needs a warning or a critical level")
    normal, sign = (
        next((rule.normal for rule in rules.values() if rule.quantity == quantity), 0.0),
        -1 if side == "below" else 1,
    )
    if (
        side != "either" and sign * (amounts.get("warning", limit) - normal) <= 0
    ):  # such as too slow a rotor, which is at rest at zero
        normal = amounts.get("warning", limit) - sign * (abs(limit) or 1.0)
    # What hides a kind's own limit hides another on the same side of the same quantity.
    needs = next(
        (rule.observable_from for rule in rules.values() if (rule.quantity, rule.side) == (quantity, side)), ()
    )
    return Rule(kind, quantity, side, limit, normal, priority="warning", observable_from=needs)
