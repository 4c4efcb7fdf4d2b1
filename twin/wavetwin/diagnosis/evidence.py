"""Which hypotheses of a trial are admissible: they account for what is plainly wrong, and blame nothing else."""

from collections.abc import Iterable, Sequence

from wavetwin.diagnosis import qc, symptoms
from wavetwin.diagnosis.drift import has_drifted
from wavetwin.diagnosis.hypotheses import Bank, Hypothesis, silenced
from wavetwin.diagnosis.watch import STUCK, Watch

MISFIT = 12.0  # mean NIS of a sensor that is believed: that hypothesis may be the best, but is not the truth


class Evidence:
    """What the filters of one trial have seen. The first hypothesis is the present explanation."""

    def __init__(self, bank: Bank, hypotheses: Sequence[Hypothesis], dead: Iterable[int]) -> None:
        """The sensors that were `dead` a tick ago stay so while they are flat."""
        self._bank, self._present = bank, hypotheses[0].explanation
        self._watches = {each: bank.watches(each.state) for each in hypotheses}
        self._tick = tick = bank.pace(hypotheses[0].state).tick
        self._own = self._watches[hypotheses[0]]
        self._moving = {place for place, watch in enumerate(self._own) if qc.idleness(watch).seconds < tick / 2}
        self.flat = {place for place, watch in enumerate(self._own) if symptoms.is_long_flat(watch, tick)}
        self._heard = {place for place, watch in enumerate(self._own) if watch.totals.count}
        self.dead = self._find_dead(hypotheses) | self.flat.intersection(dead)
        self._drifted = {
            place
            for each in hypotheses
            if each.drifts and has_drifted(self._watches[each][place := each.explanation[-1].place])
        }

    def is_admissible(self, hypothesis: Hypothesis) -> bool:
        """Whether it accounts for every dead sensor, and each of its faults shows as it must."""
        explanation = hypothesis.explanation
        return (
            self.dead <= self._accounted_for(hypothesis)
            and all(self._is_to_blame(place, hypothesis) for place in explanation.sensors)
            and all(map(self._shows, explanation.modes))
        )

    def is_irrefutable(self, hypothesis: Hypothesis) -> bool:
        """Whether it has a failure that these sensors cannot tell from the death of one of them, or of two at once."""
        heard = {self._bank.sensors[place] for place in self._heard}
        return any(
            self._explained(mode) & self.dead
            and all(qc.is_flat(self._own[place]) for place in self._silenced(mode))
            and (self._stopped_together(mode) or not heard.issuperset(self._bank.modes[mode].refuted_by))
            for mode in hypothesis.explanation.modes
        )

    def is_pending(self, hypothesis: Hypothesis) -> bool:
        """Whether it would account for a sensor that is flat, and may yet prove to be dead."""
        places = self._accounted_for(hypothesis).difference(self._present.sensors)
        return len(hypothesis.explanation) >= len(self._present) and any(map(self._is_idle, places))

    def fits(self, hypothesis: Hypothesis) -> bool:
        believed = self._heard.difference(hypothesis.left_out)
        return all(symptoms.mean_nis(self._watches[hypothesis][place]) < MISFIT for place in believed)

    def _find_dead(self, hypotheses: Sequence[Hypothesis]) -> set[int]:
        """The filter could put these down to a controller or a calm, but an explanation must account for them."""
        dead = {place for place, watch in enumerate(self._own) if watch.fault == STUCK}
        dead |= self.flat & self._accounted_for(hypotheses[0])
        # A machine that may stand still anywhere also stops abruptly, and its load with it.
        positions = [watch for watch in self._own if watch.rests_anywhere and not watch.commanded]
        if any(map(qc.is_flat, positions)):
            return dead
        if not positions:
            dead |= {place for place in self.flat & self._heard if symptoms.stopped_abruptly(self._own[place])}
        complete = all(place in self._heard or watch.switch for place, watch in enumerate(self._own))
        return dead | {
            place
            for each in hypotheses
            for place in self.flat.intersection(each.left_out)
            if symptoms.should_have_moved(self._watches[each][place], complete and symptoms.is_active(self._own))
        }

    def _stopped_together(self, mode: int) -> bool:
        """Whether the motion and the load that it silences both went flat within a tick or two."""
        watches = [self._own[place] for place in self._explained(mode) & self.flat]
        spells = [qc.idleness(watch).seconds for watch in watches]
        return len({watch.commanded for watch in watches}) > 1 and max(spells) - min(spells) < 2 * self._tick

    def _silenced(self, mode: int) -> set[int]:
        return silenced(self._bank, [mode]) & self._heard

    def _explained(self, mode: int) -> set[int]:
        """Of those, the ones that rest where it would leave them: a load at zero, and a position anywhere else."""
        # One that has lost even its noise has failed by itself.
        own = ((place, self._own[place]) for place in self._silenced(mode))
        watches = ((place, watch) for place, watch in own if not (watch.fault == STUCK or _is_frozen_position(watch)))
        return {place for place, watch in watches if symptoms.is_at_zero(watch) == bool(watch.rests_at_zero)}

    def _accounted_for(self, hypothesis: Hypothesis) -> set[int]:
        return {*hypothesis.left_out}.union(*map(self._explained, hypothesis.explanation.modes))

    def _is_to_blame(self, place: int, hypothesis: Hypothesis) -> bool:
        watch = self._watches[hypothesis][place]
        if place in self._present.sensors and place in hypothesis.left_out:
            return place in self.dead | self._drifted or symptoms.mean_nis(watch) > symptoms.AGREES
        witnessed = bool(self._heard - self.flat - {*hypothesis.explanation.sensors})
        if place not in hypothesis.left_out:
            return witnessed and place in self._drifted
        # It need not disagree: a rotor gains from either pressure, so its speed predicts a pressure of zero.
        stilled = place in self.flat and symptoms.stopped_in_full_swing(watch)
        return place in self.dead or (witnessed and (stilled or symptoms.disagrees(watch)))

    def _shows(self, mode: int) -> bool:
        flat = self._silenced(mode)
        if mode in self._present.modes:
            return not flat & self._moving
        return not flat or bool(self._explained(mode) & self.dead)

    def _is_idle(self, place: int) -> bool:
        watch = self._own[place]
        spell, can_die = qc.idleness(watch), watch.rests_at_zero or qc.has_been_lively(watch)
        return bool(spell.seconds > spell.usual and can_die and not watch.silenced)


def _is_frozen_position(watch: Watch) -> bool:
    """The gate may have failed it for another cause before quality control could."""
    return not (watch.rests_at_zero or watch.rests_anywhere) and qc.has_lost_noise(watch)
