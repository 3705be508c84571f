"""Answers the questions of the studies, and files each answer with the vehicle that it is of."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from softdyno.app.session import asking
from softdyno.app.session.activity import CANCELLED, Activity
from softdyno.app.session.checks import Call, Checks
from softdyno.app.work import jobs
from softdyno.app.work.questions import FitBattery, Question, Stored
from softdyno.app.work.worker import Worker
from softdyno.app.workspace.state import OF_A_VEHICLE, File
from softdyno.app.workspace.store import Workspace
from softdyno.errors import InputError

STUDIES = (
    "rate",
    "vehicles",
    "logs",
    "fit",
    "compare",
    "bench",
    "sweep",
    "life",
    "charge",
    "journey",
)


class Result(NamedTuple):
    question: Question
    shown: jobs.Shown


class Studies:
    """`worker_for` gives the worker that a study is to use just now."""

    def __init__(
        self,
        workspace: Workspace,
        checks: Checks,
        worker_for: Callable[[str], Worker],
        on_end: Callable[[], None],
    ) -> None:
        self._workspace, self._checks, self._worker_for = workspace, checks, worker_for
        self.activities = {study: Activity(on_end) for study in STUDIES}
        #: The vehicle that was chosen when each study was begun, and its question once it has one.
        self._running: dict[str, tuple[str, Question | None]] = {}
        self._failures: dict[Question, str] = {}

    def question(self, study: str) -> Stored | None:
        return asking.question(study, self._workspace.state, self._checks.form)

    def result(self, study: str) -> Result | None:
        question = self._workspace.state.result(study)
        shown = question and self._workspace.page(question)
        return Result(question, shown) if question and shown else None

    def failure(self, study: str) -> str:
        """It holds for as long as the fields ask what failed, or a stored result lacks its page."""
        stored = None if self.result(study) else self._workspace.state.result(study)
        found = (self._failures.get(own) for own in (self.question(study), stored) if own)
        return next(filter(None, found), "")

    def is_due(self, study: str) -> bool:
        """Whether the fields ask something that is not answered, not under way and not refused."""
        if self.activities[study].is_busy or self.failure(study):
            return False
        return self.question(study) != self._workspace.state.result(study)

    def run(self, study: str, question: Stored | None = None) -> None:
        """Answer what the fields ask, in place of anything that is under way."""
        self.activities[study].cancel()
        self._failures.pop(self.question(study), None)  # type: ignore[arg-type]
        self._running[study] = self._workspace.state.chosen, question
        self.activities[study].start(self._answer(study, question))

    def cancel(self, study: str) -> None:
        self.activities[study].cancel()
        if question := self._running[study][1] or self.question(study):
            self._failures[question] = CANCELLED

    def follow(self) -> None:
        """End work that nobody waits for, read the logs, and work out results that lack a page."""
        state, logs = self._workspace.state, self.question("logs")
        for study, (label, question) in self._running.items():
            is_of_other_logs = study == "logs" and question not in (None, logs)
            if is_of_other_logs or (study in OF_A_VEHICLE and label != state.chosen):
                self.activities[study].cancel()
        if state.listed("log") and self.is_due("logs"):
            self.run("logs")
        for study in STUDIES:
            stored = state.result(study)
            if stored and not self.result(study) and stored not in self._failures:
                if not self.activities[study].is_busy:
                    self.run(study, stored)

    async def _answer(self, study: str, question: Stored | None) -> None:
        call = partial(self.activities[study].call, self._worker_for(study))
        is_new = question is None
        try:
            if is_new:
                question = await self._asked(study, call)
                self._running[study] = self._workspace.state.chosen, question
            assert question
            shown = await call(jobs.show, question)
            if is_new and isinstance(question, FitBattery):
                await self._keep_fit(question, call)
            self._workspace.keep_page(question, shown)
            if is_new:
                self._workspace.amend(self._workspace.state.with_result(question))
        except InputError as error:
            if question := question or self.question(study) or self.question("rate"):
                self._failures[question] = error.message

    async def _asked(self, study: str, call: Call) -> Stored:
        """The question, once the vehicle has taken up the last edit."""
        checks = self._checks
        while study in (*OF_A_VEHICLE, "vehicles") and (checks.is_due or checks.form_is_due):
            await (checks.check(call) if checks.is_due else checks.describe(call))
        if (question := self.question(study)) is None:
            raise InputError("the vehicle cannot be used. See the Drive view.")
        return question

    async def _keep_fit(self, question: FitBattery, call: Call) -> None:
        """Each fit has a file of its own, and joins the batteries to compare."""
        made, workspace = await call(jobs.make, question), self._workspace
        name = workspace.state.made(question)
        if name is None:
            name = workspace.keep(f"fitted-{dict(question.options)['model']}.toml", made.data)
        state = workspace.state
        state = replace(state, files=state.files | {name: File(made.kind, made_by=question)})
        chosen = dict.fromkeys([name, *asking.names(state, "compare.batteries")])
        workspace.change(state.with_value("compare.batteries", tuple(chosen)))
