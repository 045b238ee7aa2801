format_version: 1
env: qoe_gym/OFDM-v0
options:
  n_users: 3
  action_mode: compact
  reward: null
  cell_radius_m: 500.0
  min_distance_m: 35.0
  path_loss: null
  shadowing_db: 10.0
  shadowing_distance_m: 50.0
  fading: rayleigh
  speed_mps: 0.0
  carrier_hz: 2000000000.0
  report_delay_s: 0.0
  link_margin_db: 0.0
  traces: null
  trace_split: all
  trace_test_fraction: 0.25
  trace_options: null
  episode_length: 20
  step_s: 0.1
  clip_mos: true
  average_window_steps: 1
  mean_stay_s: null
  mean_absence_s: 2.0
  n_subchannels: 16
  subchannel_hz: 15000.0
  power_w: 1.0
  noise_w: 1.0e-13
  page_bits: null
  mos_model: web
training:
  algo: ppo
  network: sets
  seed: 0
  steps: 64
  n_envs: 4
  paired_cells: 4
  learning_rate: 0.002
  final_learning_rate_share: 0.02
  action_noise: 0.0
  training_options: {}
  training_variants:
  - {}
  algorithm:
    gamma: 0.0
    n_steps: 8
    batch_size: 32
    n_epochs: 2
  sets:
    width: 8
    depth: 2
    critic_width: 8
    log_std_init: -1.5
  mlp:
    log_std_init: -1.5
  imitate: null
  imitation_samples: 20000
  imitation_cells: 32
  imitation_rounds: 1
  imitation_updates: 4000
  validations: 2
  validation_episodes: 2
  references:
  - constant
versions:
  python: 3.11.7
  qoe-gym: 0.1.0
  gymnasium: 1.4.0
  numba: 0.68.1
  numpy: 2.4.6
  scipy: 1.17.1
  stable-baselines3: 2.9.2
  torch: 2.13.0+cpu
