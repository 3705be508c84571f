"""The app below the browser: a session that is worked as a page would work it."""

import asyncio
import html
import json
import multiprocessing
import re
import shlex
import shutil
import time
from pathlib import Path

from softdyno.app.session import asking
from softdyno.app.session.session import Session
from softdyno.app.workspace import changes
from softdyno.report.wording import approximate, value_text

TRIP = b"time,speed\n0,0\n10,30\n50,45\n70,0\n"


def start_workers_quickly(monkeypatch):
    """They are forked from a process that has done their imports."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["softdyno.app.session.session", "softdyno.engine.codegen.ahead"]
    )
    monkeypatch.setattr("softdyno.app.work.worker.multiprocessing.get_context", lambda _: context)


def figures_in(shown):
    found = re.findall(
        r'data-key="([^"]+)".*?<span>(.*?)</span>', shown.answer_html + shown.rest_html
    )
    return {key: html.unescape(text) for key, text in found}


def is_shown_as(printed, key, text):
    """A rating and a life are rounded to their error."""
    value, is_rounded = printed[key], "typical_error_pct" in printed
    rounded = (value_text(approximate(value, 10.0**place)) for place in range(-4, 7))
    return text == value_text(value, key) or (is_rounded and text in rounded)


class User:
    """Each action returns at once, as on a page. `rest` waits for all that follows from it."""

    def __init__(self, folder, cli, plugins=()):
        self.folder, self._cli, self._plugins = Path(folder), cli, plugins
        self._runner, self._printed = asyncio.Runner(), {}
        self.session = self.act(Session, self.folder, plugins)

    def act(self, action, *arguments):
        async def within_the_loop():
            found = action(*arguments)
            return await found if isinstance(found, asyncio.Task) else found

        return self._runner.run(within_the_loop())

    def rest(self):
        self._runner.run(asyncio.wait_for(self.session.at_rest(), 200))
        return self

    def wait_until(self, holds):
        began = time.monotonic()
        while not holds():
            assert time.monotonic() - began < 100
            self._runner.run(asyncio.sleep(0.005))

    def restart(self):
        self.act(self.session.close)
        self.rest()
        self.session = self.act(Session, self.folder, self._plugins)
        return self

    def close(self):
        self.act(self.session.close)
        self.rest()
        self._runner.close()

    @property
    def state(self):
        return self.session.state

    def do(self, change, *arguments):
        self.act(self.session.do, change, *arguments)
        return self

    def edit(self, key, text):
        return self.do(changes.edit, key, text)

    def choose(self, label):
        return self.do(changes.choose, label)

    def set(self, field, value):
        self.act(self.session.set, field, value)
        return self

    def drop(self, place, *uploads):
        """Gives what the drop zone then says."""
        self.act(self.session.drop, uploads, place)
        return " ".join(self.rest().session.intake.messages(place))

    def begin(self, study):
        self.act(self.session.run, study)
        return self

    def result(self, study):
        """The question and the page that a pane shows, if any."""
        if study != "drive":
            return self.session.studies.result(study)
        run = self.session.driving.run
        return run and (run.drawing.question, run.driven.shown)

    def command(self, study):
        assert self.result(study), self.session.driving.failure or self.session.studies.failure(
            study
        )
        return asking.command(self.state, self.result(study)[0])

    def printed(self, study):
        """The JSON of the pane's last command, run in a folder with just the files dropped."""
        command = self.command(study)
        if command not in self._printed:
            for name, file in self.state.files.items():
                if not file.made_by:
                    shutil.copy(self.folder / "files" / name, name)
            for line in command.splitlines():
                self._printed[command] = json.loads(self._cli(*shlex.split(line)[1:], "--json"))
        return self._printed[command]

    def assert_same(self, study, column=None):
        """That a pane's figures, or a column of its table, are those of its command."""
        printed, shown = self.printed(study), self.result(study)[1]
        if column:
            cells = re.findall(r"<td[^>]*>(.*?)</td>", shown.rest_html)
            assert {value_text(row[column], column) for row in printed["rows"]} <= set(cells)
            return printed["rows"]
        printed, figures = printed | printed.get("headline", {}), figures_in(shown)
        assert len(figures) > 3
        assert [k for k, text in figures.items() if not is_shown_as(printed, k, text)] == []
        return printed
