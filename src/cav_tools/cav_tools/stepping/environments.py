"""A ``Simulation`` as a PettingZoo parallel environment, and as a Gymnasium environment for one learner."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from cav_core.arrays import Array
from cav_core.briefing import briefing_of
from cav_core.errors import InputError
from cav_core.road import road_of
from cav_core.settings import Scenario
from cav_mpc.policy import bounds
from cav_tools.stepping.reward import Reward
from cav_tools.stepping.simulation import Info, Simulation, Transition, chosen_agents
from merge_world.traffic.arrivals import HOUR, kinds_of_arrival
from merge_world.traffic.starts import is_drawn

SPARE_ARRIVALS = 10  # standard deviations above the mean number of arrivals, and as many vehicles


class ParallelMerge(ParallelEnv):  # type: ignore[misc,unused-ignore]
    """An episode lasts until no agent is left or still to come. While none is on the road, time passes unasked."""

    metadata = {"name": "cav_merge_v0", "render_modes": []}  # noqa: RUF012 - as the base class declares it
    render_mode = None

    def __init__(
        self, scenario: Scenario | str | Path, agents: Iterable[str] | None, out: str | Path | None, reward: Reward
    ) -> None:
        agents = chosen_agents(agents)
        self._simulation, self._is_recorded = Simulation(scenario, agents, out, reward=reward), out is not None
        scenario = self._simulation.scenario
        self.possible_agents = _possible_agents(scenario) if agents is None else list(agents)
        if not self.possible_agents:
            raise InputError("agents: an environment needs at least one automated vehicle as its agent")
        self.agents: list[str] = []
        self.observation_spaces = {name: Box(*bounds(scenario.policy.lanes)) for name in self.possible_agents}
        self.action_spaces = {name: _action_space(scenario, name) for name in self.possible_agents}
        self._to_come: set[str] = set()
        self._has_episode = False

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, Info]]:
        """As ``Simulation.reset``. It takes no options."""
        self.close()
        observations, infos = self._simulation.reset(seed)
        has_traffic = any(self._simulation.scenario.traffic.values())
        self._to_come, self._has_episode = set(self.possible_agents if has_traffic else ()), True
        if arrived := self._wait_for_an_agent():
            observations, infos = arrived.observations, arrived.infos
        return observations, infos

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """As ``Simulation.step``."""
        if not self.agents and self._has_episode:
            return {}, {}, {}, {}, {}
        transition = self._simulation.step(actions)
        for own, later in zip(transition, self._wait_for_an_agent() or (), strict=False):
            own.update(later)  # type: ignore[attr-defined]
        return tuple(transition)

    def close(self) -> None:
        """Finish the folder. If no agent is left, the other vehicles first drive on to the run's end."""
        while self._is_recorded and self._has_episode and not self.agents and not self._simulation.done:
            self._simulation.step()
        self._simulation.close()
        self.agents, self._has_episode = [], False

    def _wait_for_an_agent(self) -> Transition | None:
        """The step in which one arrives, if none is on the road now."""
        simulation, latest = self._simulation, None
        while self._to_come and not simulation.agents and not simulation.done:
            latest = simulation.step()
        self.agents = list(simulation.agents)
        self._to_come.difference_update(self.agents)
        return latest if self.agents else None


class SingleMerge(gymnasium.Env[Array, Array]):
    """One agent, among vehicles that drive as usual."""

    def __init__(self, scenario: Scenario | str | Path, agent: str, out: str | Path | None, reward: Reward) -> None:
        self._agent, self._all = agent, ParallelMerge(scenario, [agent], out, reward)
        self.observation_space, self.action_space = self._all.observation_space(agent), self._all.action_space(agent)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, Info]:
        """As ``Simulation.reset``. It takes no options."""
        observations, infos = self._all.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        if self._agent not in observations:
            raise InputError(f"agent: {self._agent!r} does not arrive before the run ends; raise the duration")
        return observations[self._agent], infos[self._agent]

    def step(self, action: Array) -> tuple[Array, float, bool, bool, Info]:
        """As ``Simulation.step``."""
        if not self._all.agents:
            raise InputError("the episode has ended, or has not begun; call reset")
        observation, reward, terminated, truncated, info = (
            each[self._agent] for each in self._all.step({self._agent: action})
        )
        return observation, reward, terminated, truncated, info

    def close(self) -> None:
        """As ``ParallelMerge.close``."""
        self._all.close()


def _possible_agents(scenario: Scenario) -> list[str]:
    """Every id that an automated vehicle can have, whatever the seed."""
    starts = scenario.vehicles or ()
    names = {start.id: start.driver == "cav" for start in starts}
    if is_drawn(scenario):
        most = len(starts) if scenario.junction.layout else scenario.start.per_route * len(road_of(scenario).routes)
        names = {f"cav{number}": True for number in range(1, most + 1)}
    if mean := sum(scenario.traffic.values()) * (scenario.duration or 0.0) / HOUR:
        most = len(names) + math.ceil(mean + SPARE_ARRIVALS * (math.sqrt(mean) + 1))
        names = {f"cav{number}": True for number in range(1, most + 1)} | names
    return [name for name, is_automated in names.items() if is_automated]


def _action_space(scenario: Scenario, name: str) -> Box:
    """From the hardest braking that the others expect of the vehicle to its engine's limit, in m/s²."""
    starts = scenario.vehicles or ()
    own = next((start for start in starts if start.id == name), None)
    briefing = briefing_of(scenario, own or (*starts, *kinds_of_arrival(scenario))[0])
    abilities = briefing.abilities if own else briefing.usual_abilities
    wishes = [1] * (2 if scenario.policy.lanes else 1)  # to change lane, and the side
    return Box(
        -np.array([abilities.brake, *wishes], np.float32), np.array([abilities.engine_accel, *wishes], np.float32)
    )
