"""A ``Simulation`` as a PettingZoo parallel environment, and as a Gymnasium environment for one learner."""

from __future__ import annotations

import math
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from cav_core.arrays import Array
from cav_core.briefing import briefing_of
from cav_core.demand import expected_arrivals
from cav_core.errors import InputError
from cav_core.messages import Abilities
from cav_core.road import road_of
from cav_core.settings import Scenario
from cav_core.timing import STEP
from cav_mpc.policy import FAR, LaneObservation, Observation, bounds
from cav_tools.stepping.reward import Reward, default_reward
from cav_tools.stepping.simulation import DRAWN_SEEDS, Info, Simulation, Transition, chosen_agents
from merge_world.traffic.arrivals import kinds_of_arrival, may_arrive
from merge_world.traffic.starts import is_drawn

SPARE_ARRIVALS = 10  # standard deviations above the mean number of arrivals, and as many vehicles
RENDERING = {"render_modes": ["rgb_array"], "render_fps": round(1 / STEP)}
WAITING = {
    "accel": 0.0, "overruled": False, "overruled_by": "", "cause": "", "through": False, "contact": False,
    "off_road": False, "waiting": True,
}  # fmt: skip


class ParallelMerge(ParallelEnv):  # type: ignore[misc,unused-ignore]
    """Every possible agent is there from ``reset`` on, as SuperSuit and RLlib need, and waits until it enters the road.

    An episode lasts until no agent is left. While none is on the road, time passes unasked.
    """

    metadata = {"name": "cav_merge_v0", **RENDERING}  # noqa: RUF012 - as the base class declares it

    def __init__(
        self,
        scenario: Scenario | str | Path,
        agents: Iterable[str] | None,
        out: str | Path | None,
        reward: Reward,
        render_mode: str | None = None,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise InputError(f"render_mode is {render_mode!r}; allowed: 'rgb_array' or None")
        agents, self.render_mode = chosen_agents(agents), render_mode
        self._simulation, self._is_recorded = Simulation(scenario, agents, out, reward=reward), out is not None
        scenario = self._simulation.scenario
        self.possible_agents = _possible_agents(scenario) if agents is None else list(agents)
        if not self.possible_agents:
            raise InputError("agents: an environment needs at least one automated vehicle as its agent")
        self.agents: list[str] = []
        abilities, with_lanes = _abilities(scenario, self.possible_agents), scenario.policy.lanes
        self.observation_spaces = {name: Box(*bounds(with_lanes)) for name in abilities}
        self.action_spaces = {name: _action_space(own, with_lanes) for name, own in abilities.items()}
        self._while_waiting = {name: _standing_alone(own, with_lanes) for name, own in abilities.items()}
        self._waiting: set[str] = set()  # the agents that have not been on the road
        self._to_come: set[str] = set()  # those of them that may yet arrive
        self._has_episode = self._is_seeded = False

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, Info]]:
        """As ``Simulation.reset``, but each episode takes entropy until one is given a seed. It takes no options."""
        self.close()
        takes_entropy = seed is None and not self._is_seeded
        observations, infos = self._simulation.reset(secrets.randbelow(DRAWN_SEEDS) if takes_entropy else seed)
        self._has_episode, self._is_seeded = True, not takes_entropy
        scenario = self._simulation.scenario
        self.agents, self._waiting = list(self.possible_agents), set(self.possible_agents)
        self._to_come = {name for name in self.agents if may_arrive(scenario, name)}
        self._to_come -= {start.id for start in scenario.vehicles or ()}
        self._to_come |= {start.id for start in scenario.vehicles or () if start.time and start.id in self.agents}
        first = self._for_all(Transition(observations, {}, {}, {}, infos))
        return first.observations, first.infos

    def step(self, actions: Mapping[str, Any]) -> tuple[dict[str, Any], ...]:
        """As ``Simulation.step``. An agent that waits needs no action, and is truncated once it cannot come."""
        if not self.agents and self._has_episode:
            return {}, {}, {}, {}, {}
        simulation = self._simulation
        transition = self._for_all(Transition({}, {}, {}, {}, {}) if simulation.done else simulation.step(actions))
        self.agents = [
            name for name in self.agents if not (transition.terminations[name] or transition.truncations[name])
        ]
        return tuple(transition)

    def render(self, follow: str | None = None) -> Array | None:
        """As ``Simulation.render``, or None without a ``render_mode``."""
        return self._simulation.render(follow) if self.render_mode else None

    def close(self) -> None:
        """Finish the folder. If no agent is left, the other vehicles first drive on to the run's end."""
        while self._is_recorded and self._has_episode and not self.agents and not self._simulation.done:
            self._simulation.step()
        self._simulation.close()
        self.agents, self._has_episode = [], False

    def _for_all(self, transition: Transition) -> Transition:
        """Go on until an agent is on the road, if one may come, and add the entries of those that wait."""
        simulation = self._simulation
        self._to_come -= transition.infos.keys()
        while self._to_come and not simulation.agents and not simulation.done:
            for own, later in zip(transition, simulation.step(), strict=True):
                own.update(later)  # type: ignore[attr-defined]
        self._to_come -= transition.infos.keys()
        self._waiting -= transition.infos.keys()
        for info in transition.infos.values():
            info["waiting"] = False
        info, is_done = WAITING | {"seed": simulation.scenario.seed, "time": simulation.time}, simulation.done
        for name in (name for name in self.agents if name in self._waiting):
            transition.observations[name], transition.infos[name] = self._while_waiting[name].copy(), dict(info)
            transition.rewards[name], transition.terminations[name] = 0.0, False
            transition.truncations[name] = is_done or name not in self._to_come
        return transition


class SingleMerge(gymnasium.Env[Array, Array]):
    """One agent, among vehicles that drive as usual."""

    metadata = RENDERING

    def __init__(
        self,
        scenario: Scenario | str | Path,
        agent: str,
        out: str | Path | None = None,
        reward: Reward = default_reward,
        render_mode: str | None = None,
    ) -> None:
        self._agent, self._all = agent, ParallelMerge(scenario, [agent], out, reward, render_mode)
        self.observation_space, self.action_space = self._all.observation_space(agent), self._all.action_space(agent)
        self.render_mode = render_mode

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Array, Info]:
        """As ``ParallelMerge.reset``."""
        observations, infos = self._all.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        if infos[self._agent]["waiting"]:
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

    def render(self) -> Any:
        """As ``ParallelMerge.render``, following the agent."""
        return self._all.render(self._agent)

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
    if mean := sum(expected_arrivals(demand, scenario.duration or 0.0) for demand in scenario.traffic.values()):
        most = len(names) + math.ceil(mean + SPARE_ARRIVALS * (math.sqrt(mean) + 1))
        names = {f"cav{number}": True for number in range(1, most + 1)} | names
    return [name for name, is_automated in names.items() if is_automated]


def _abilities(scenario: Scenario, names: Iterable[str]) -> dict[str, Abilities]:
    """A vehicle that is not listed has the usual ones."""
    starts = scenario.vehicles or ()
    listed = {start.id: briefing_of(scenario, start).abilities for start in starts}
    usual = briefing_of(scenario, (*starts, *kinds_of_arrival(scenario))[0]).usual_abilities
    return {name: listed.get(name, usual) for name in names}


def _action_space(abilities: Abilities, with_lanes: bool) -> Box:
    """From the hardest braking that the others expect of the vehicle to its engine's limit, in m/s²."""
    wishes = [1] * (2 if with_lanes else 1)  # to change lane, and the side
    return Box(
        -np.array([abilities.brake, *wishes], np.float32), np.array([abilities.engine_accel, *wishes], np.float32)
    )


def _standing_alone(abilities: Abilities, with_lanes: bool) -> Array:
    """The observation of a vehicle that stands on an empty road."""
    names = Observation._fields + LaneObservation._fields * with_lanes
    known = {name: FAR for name in names if name.endswith("_gap") or name.startswith("to_")}
    known["cruise"] = abilities.cruise
    return np.array([known.get(name, 0.0) for name in names], np.float32)
