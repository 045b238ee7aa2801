# Starting points for RL Baselines3 Zoo's PPO with the stock network. The discounts and the lengths
# of roll-outs follow those of `qoe-gym train`. Nothing is normalised, so a saved model needs no
# statistics beside it.

# An action has no effect on the next slot.
qoe_gym/OFDM-v1: &snapshot
  policy: MlpPolicy
  n_timesteps: 500_000
  n_envs: 16
  n_steps: 64
  batch_size: 256
  n_epochs: 4
  gamma: 0.0
  learning_rate: lin_1e-3
  policy_kwargs: dict(log_std_init=-1.0)
qoe_gym/CognitiveRadio-v1: *snapshot
qoe_gym/Bandwidth-v1: *snapshot
qoe_gym/MultiServiceLTE-v1: *snapshot

# An action lasts as long as the users' averages remember it.
qoe_gym/OFDMMobile-v1: &mobile
  <<: *snapshot
  n_timesteps: 1_000_000
  gamma: 0.9
  gae_lambda: 0.6
qoe_gym/BandwidthMobile-v1: *mobile
qoe_gym/CognitiveRadioMobile-v1: {<<: *mobile, gamma: 0.8}
qoe_gym/MultiServiceLTEMobile-v1: {<<: *mobile, gamma: 0.8}

qoe_gym/DASH-v1: {<<: *mobile, n_steps: 128, gamma: 0.95}
qoe_gym/DASHMobile-v1: {<<: *mobile, n_steps: 128, gamma: 0.98}

# The action is discrete.
qoe_gym/DASHClient-v1: &client
  <<: *mobile
  n_steps: 128
  ent_coef: 0.003
  policy_kwargs: dict()
qoe_gym/ABR-v0: {<<: *client, gamma: 0.99, gae_lambda: 0.8}

qoe_gym/NRCell-v0: &nr {<<: *mobile, n_steps: 100, batch_size: 400}
qoe_gym/NRNetwork-v0: *nr
qoe_gym/NRSlicing-v0: *nr

# Any other id, such as one of your own.
default: *mobile
