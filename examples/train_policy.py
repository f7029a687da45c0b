"""How close does a learnt policy come to the optimum?

PPO (proximal policy optimisation) trains on three cycles, then drives a trip that it has never seen.
It takes a few minutes, and needs: pip install ".[gym]" stable-baselines3
"""

import matplotlib.pyplot as plt
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import simulator
from simulator.environment import Policy
from simulator.environment.stable_baselines import PhevVecEnv

torch.set_num_threads(1)  # More would not speed up so small a network.
# About 50 km each, so that every episode needs the engine.
trips = [["udds"] * 4, ["hwfet"] * 3, ["us06"] * 4]
envs = PhevVecEnv(64, scenario="wltc_commute", trips=trips, initial_soc=(0.2, 0.6))
model = PPO(
    "MlpPolicy",
    # The observations are scaled already, but not the rewards.
    VecNormalize(envs, norm_obs=False, gamma=0.95),
    gamma=0.95,
    gae_lambda=0.8,
    n_steps=128,
    batch_size=1024,
    n_epochs=5,
    learning_rate=lambda share_left: 2e-3 * share_left,
    # Noise that lasts: if it changed every second, each trial of the engine would only waste a start.
    use_sde=True,
    sde_sample_freq=32,
    policy_kwargs={"log_std_init": -1.5},
    seed=0,
)
model.learn(2_000_000)

comparison = simulator.compare("wltc_commute", controllers=[Policy(model, envs), "cdcs", "ecms", "mpc", "dp"])
columns = ["label", "fuel_corrected_l_per_100km", "above_dp_percent", "soc_final", "engine_starts"]
print(comparison.to_dataframe()[columns].to_string(index=False))
comparison.plot()
plt.show()
