"""What a device can bear: a kind's events and fatigue curve, and the `[limits]` table that moves or adds to them."""

import re
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

from wavetwin.devices import units
from wavetwin.devices.channels import DISTANCE
from wavetwin.devices.instrumentation import Instrumented
from wavetwin.devices.naming import suggestion
from wavetwin.devices.rules import PRIORITIES, Rule

_OWN_KEYS, _AMOUNTS = ("quantity", "side", "normal"), ("warning", "critical", "delay", "deadband")
_KEYS = (*_AMOUNTS, "priority", "check")
LONGEST_CHECK = 300  # characters
# How far from its limit a channel usually is, where it does not rest at zero and the file gives no `normal`.
CHANNEL_MARGIN, TEMPERATURE_MARGIN = 0.25, 30.0  # of the limit, and K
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
    forecasts_without_waves: ClassVar[bool] = False  # whether chances are worked out although it estimates no waves

    @abstractmethod
    def default_rules(self) -> list[Rule]:
        """The kind's events, with limits worked out from its physics."""

    def rules(self) -> list[Rule]:
        """The kind's events, with the file's `[limits]` in place of the defaults."""
        limitable = {name: quantity.unit for name, quantity in self.quantities.items() if self.has(name)}
        rules, problems = {rule.kind: rule for rule in self.default_rules()}, []
        if self.watch_circle:
            rules["watch_circle"] = Rule("watch_circle", DISTANCE, "above", self.watch_circle.radius, channel=True)
        for kind, value in self.limits.items():
            try:
                rules[kind] = self._rule(kind, value, rules, limitable | self.monitored_units())
            except ValueError as error:
                problems.append(str(error))
        if problems:
            raise ValueError("\n".join(problems))
        return list(rules.values())

    def default_limits(self) -> list[Rule]:
        """The rules whose levels nobody has set."""
        given = {
            kind
            for kind, each in self.limits.items()
            if not isinstance(each, dict) or {"critical", "quantity"} & each.keys()
        }
        return [rule for rule in self.rules() if not (rule.channel or rule.kind in given)]

    def _rule(self, kind: str, value: Any, rules: Mapping[str, Rule], si_units: Mapping[str, str]) -> Rule:
        """`si_units` has the quantities that can be limited."""
        if kind not in rules and not (isinstance(value, dict) and "quantity" in value):
            hint = suggestion(kind, rules) if rules else f"it has none, but [limits.{kind}] with a quantity adds one"
            raise ValueError(f"[limits] {kind!r} is no event of this device; {hint}")
        try:
            if isinstance(value, dict):
                return _from_table(kind, value, rules, si_units, self)
            return _moved(rules[kind], units.to_si(value, si_units[rules[kind].quantity]))
        except ValueError as error:
            place = f"[limits.{kind}]" if isinstance(value, dict) else f"[limits] {kind} = {value!r}:"
            raise ValueError(f"{place} {error}") from None

    def fatigue_curve(self) -> Curve | None:
        """The load whose cycles fatigue the device, if there is one."""
        return None

    def fatigue_curves(self) -> list[Curve]:
        """All such loads. A kind that has several overrides this."""
        return [curve] if (curve := self.fatigue_curve()) else []


def _moved(rule: Rule, limit: float) -> Rule:
    """A default warning keeps its share of the way to the limit."""
    share = None if rule.warning is None else (rule.warning - rule.normal) / (rule.limit - rule.normal)
    return replace(rule, limit=limit, warning=None if share is None else rule.normal + share * (limit - rule.normal))


def _from_table(
    kind: str, table: dict[str, Any], rules: Mapping[str, Rule], si_units: Mapping[str, str], device: Instrumented
) -> Rule:
    keys = _KEYS if kind in rules else (*_OWN_KEYS, *_KEYS)
    for key in table:
        if key not in keys:
            raise ValueError(f"unknown key {key!r}; {suggestion(key, keys)}")
    quantity = rules[kind].quantity if kind in rules else str(table["quantity"])
    if quantity not in si_units:
        raise ValueError(f"quantity = {quantity!r} is unknown; {suggestion(quantity, si_units)}")
    amounts = {key: _amount(key, table[key], si_units[quantity]) for key in (*_AMOUNTS, "normal") if key in table}
    if not 0 <= amounts.get("delay", 0) < 1e6 or amounts.get("deadband", 0) < 0:
        raise ValueError("delay and deadband cannot be negative, and a delay is under 1e6 s")
    if not isinstance(check := table.get("check", ""), str) or len(check) > LONGEST_CHECK:
        raise ValueError(f"check should be a sentence of at most {LONGEST_CHECK} characters")
    rule = (
        rules[kind] if kind in rules else _own_rule(kind, quantity, table.get("side", "above"), amounts, rules, device)
    )
    if "critical" in amounts:
        rule = replace(_moved(rule, amounts["critical"]), priority="critical")
    if (priority := table.get("priority", rule.priority)) not in PRIORITIES:
        raise ValueError(f"priority = {priority!r} is unknown; {suggestion(str(priority), PRIORITIES)}")
    if "priority" in table and priority != "critical":  # a lesser alarm has no warning before it
        rule = replace(rule, warning=None)
    elif "warning" in amounts and (kind in rules or "critical" in amounts):
        rule = replace(rule, warning=amounts["warning"])
    return replace(
        rule, priority=priority, check=check, delay=amounts.get("delay", 0.0), deadband=amounts.get("deadband")
    )


def _amount(key: str, value: Any, si_unit: str) -> float:
    try:
        amount = units.to_si(value, "s" if key == "delay" else si_unit, difference=key == "deadband")
        bare = not isinstance(value, str) or not units.split_amount(value)[1]
        if bare and key not in ("delay", "deadband"):
            if si_unit == "K":
                raise ValueError('give a temperature with its unit, such as "60 degC"')
            if si_unit == units.FRACTION and amount > 1:
                raise ValueError(f'a bare number is a share of one; write "{amount:g} %"')
    except ValueError as error:
        raise ValueError(f"{key} = {value!r}: {error}") from None
    return amount


def _own_rule(
    kind: str, quantity: str, side: Any, amounts: Mapping[str, float], rules: Mapping[str, Rule], device: Instrumented
) -> Rule:
    taken = ("sensor_fault", "data_gap", "model_mismatch", "filter_restart")
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,39}", kind) or kind in taken:
        raise ValueError("needs a name of its own, in up to 40 small letters, digits and '_'")
    if side not in _SIDES:
        raise ValueError(f"side = {side!r} is unknown; {suggestion(str(side), _SIDES)}")
    limit = amounts.get("critical", amounts.get("warning"))
    if limit is None:
        raise ValueError("needs a warning or a critical level")
    if (channel := device.channel_tables.get(quantity)) and channel.bit is not None and not 0 < limit < 1:
        raise ValueError("is on a bit, which is 0 or 1; put the level between them, at 0.5")
    nearest, sign, is_channel = (
        amounts.get("warning", limit),
        -1 if side == "below" else 1,
        quantity not in device.quantities,
    )
    normal = next((rule.normal for rule in rules.values() if rule.quantity == quantity), 0.0)
    if is_channel and device.unit_of(quantity) == "K":
        normal = nearest - sign * TEMPERATURE_MARGIN
    elif side != "either" and sign * (nearest - normal) <= 0:  # such as too slow a rotor, which is at rest at zero
        normal = nearest - sign * (abs(limit) * (CHANNEL_MARGIN if is_channel else 1.0) or 1.0)
    # What hides a kind's own limit hides another on the same side of the same quantity.
    needs = next(
        (rule.observable_from for rule in rules.values() if (rule.quantity, rule.side) == (quantity, side)), ()
    )
    return Rule(
        kind,
        quantity,
        side,
        limit,
        amounts.get("normal", normal),
        priority="warning",
        observable_from=needs,
        channel=is_channel,
    )
