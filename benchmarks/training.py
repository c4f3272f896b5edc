"""PPO learns hourly offers, and is scored on other weather: python -m benchmarks.training.

It needs the extra `meltemi[rl]`. The firm is `north` of the built-in oligopoly, and its rivals are
truthful. Every strategy is trained first, and then frozen for the same test days.
"""

import argparse
import time
from typing import Any

import gymnasium
import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize
from threadpoolctl import threadpool_limits

from simulation import MarketModel, load_case
from simulation.environment import MarketEnv

FIRM, MOST_ADDER = "north", 280.0
TEST_SEEDS, TEST_DAYS = range(1001, 1006), 30
EPISODE_DAYS = 256
ADDERS = [0, 10, 20, 40, 80, 160, 280]


def market(days: int, seed: int, **strategy: Any) -> Any:
    agents = {"flex": {"strategy": "passive"}} | ({FIRM: strategy} if strategy else {})
    return load_case("oligopoly", {"days": days, "seed": seed, "agents": agents})


class OneFirm(gymnasium.Env):
    """The firm's side of a `MarketEnv`, with actions from -1 to 1 as PPO prefers them."""

    def __init__(self, days: int, seed: int) -> None:
        self.market = MarketEnv(
            market(days, seed), [FIRM], {"adder": (0, MOST_ADDER)}, by_period=True
        )
        self.observation_space = self.market.observation_space(FIRM)
        self.action_space = gymnasium.spaces.Box(-1, 1, self.market.action_space(FIRM).shape)

    def reset(self, *, seed: int | None = None, options: Any = None) -> Any:
        seen, _ = self.market.reset()  # each episode has the next seed's weather
        return seen[FIRM], {}

    def step(self, action: Any) -> Any:
        answers = self.market.step({FIRM: (action.astype(float) + 1) / 2 * MOST_ADDER})
        return tuple(each[FIRM] for each in answers)


def ppo_profits(days: int, seed: int) -> list[float]:
    """Its days do not bear on one another, so tomorrow's reward is not counted today."""
    env = VecNormalize(DummyVecEnv([lambda: OneFirm(EPISODE_DAYS, seed)]), gamma=0.0)
    learner = PPO("MlpPolicy", env, gamma=0.0, n_steps=EPISODE_DAYS, seed=seed).learn(days)
    profits = []
    for test_seed in TEST_SEEDS:
        test, earned = OneFirm(TEST_DAYS, test_seed), []
        seen, _ = test.reset()
        for _ in range(TEST_DAYS):
            action, _ = learner.predict(env.normalize_obs(seen), deterministic=True)
            seen, reward, *_ = test.step(action)
            earned.append(reward)
        profits.append(float(np.mean(earned)))
    return profits


def built_in_profits(days: int, seed: int, **strategy: Any) -> list[float]:
    trained = MarketModel(market(max(days, 1), seed, **strategy))
    for _ in trained.results(days):
        pass
    profits = []
    for test_seed in TEST_SEEDS:
        model = MarketModel(market(TEST_DAYS, test_seed, **strategy))
        model.owners[FIRM].restore(trained.owners[FIRM].state())
        model.owners[FIRM].divisions["thermal"].strategy.freeze()
        profits.append(float(np.mean([model.owners[FIRM].profit for _ in model.results()])))
    return profits


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20_480, help="of PPO's training")
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    bandit = {"strategy": "bandit", "adder": ADDERS}
    entrants = {
        "truthful": (built_in_profits, 0, {}),
        "bandit": (built_in_profits, 200, bandit),
        "bandit, hourly": (built_in_profits, 200, bandit | {"hourly": True}),
        "bandit, by net load": (built_in_profits, 200, bandit | {"net_load_band_mw": 50}),
        "best_response": (built_in_profits, 40, {"strategy": "best_response"}),
        "PPO": (ppo_profits, given.days, {}),
    }
    torch.set_num_threads(1)
    print("Strategy | Days of training | Profit a day: mean (least to most of the seeds) | CPU s")
    for name, (profits_of, days, strategy) in entrants.items():
        start = time.process_time()
        profits = profits_of(days, given.seed, **strategy)
        spread = f"{np.mean(profits):,.0f} ({min(profits):,.0f} to {max(profits):,.0f})"
        print(f"{name} | {days:,} | {spread} | {time.process_time() - start:.0f}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
