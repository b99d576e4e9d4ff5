"""The entry to the dispatch rules: `decide` passes each command to its handler."""

from collections.abc import Callable
from typing import Any

from goldenhour.dispatch.core import commands, hospitals
from goldenhour.dispatch.core.decisions import assignments, calls, moves, unit_updates
from goldenhour.dispatch.core.decisions.pending_events import Context, PendingEvents
from goldenhour.dispatch.core.records import Event, Kind, Status
from goldenhour.dispatch.core.state import State


def decide(state: State, command: commands.Command, context: Context) -> list[Event]:
    """The command's events. Nothing changes until they are applied, so a refusal has no trace."""
    pending = PendingEvents(state, context)
    _HANDLERS[type(command)](pending, command)
    return pending.events


def _advance(pending: PendingEvents, command: commands.Advance) -> None:
    if command.status is Status.CLOSED and not command.unit_id:
        calls.close(pending, pending.call(command.call_id))
    else:
        assignments.advance(pending, command)


def _note_dead_letter(pending: PendingEvents, command: commands.NoteDeadLetter) -> None:
    pending.record(Kind.DEAD_LETTER, reason=command.reason, dead_letter_id=command.dead_letter_id)


_HANDLERS: dict[type, Callable[[PendingEvents, Any], None]] = {
    commands.TakeCall: calls.take,
    commands.UpdateCall: calls.update,
    commands.Cancel: calls.cancel,
    commands.Reopen: calls.reopen,
    commands.AskAgain: calls.ask_again,
    commands.Offer: assignments.offer,
    commands.Decline: assignments.decline,
    commands.Release: assignments.release,
    commands.Advance: _advance,
    commands.Correct: assignments.correct,
    commands.UpdateUnit: unit_updates.update,
    commands.UpdateHospital: hospitals.update,
    commands.SetDestination: hospitals.set_destination,
    commands.AcceptMove: moves.accept,
    commands.CancelMove: moves.cancel,
    commands.NoteDeadLetter: _note_dead_letter,
}
