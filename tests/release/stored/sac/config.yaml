format_version: 1
env: qoe_gym/DASH-v0
options:
  n_users: 2
  action_mode: compact
  reward: null
  cell_radius_m: 500.0
  min_distance_m: 35.0
  path_loss: null
  shadowing_db: 0.0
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
  n_subcarriers: 64
  subcarrier_hz: 320000.0
  power_w: 1.0
  noise_w_per_hz: 1.0e-06
  mean_gain_db: 5.0
  path_loss_exponent: 0.0
  slot_s: 0.005
  channel_update_slots: 100
  bitrates_bps:
  - 100000.0
  - 300000.0
  - 500000.0
  - 900000.0
  - 1500000.0
  - 2000000.0
  segment_s: 1.0
  video_s: 4.0
  video: null
  video_options: null
  buffer_s: 30.0
  request_delay_s: 0.05
  arrival_spread_s: 0.0
  time_limit_factor: 3.0
  quality_alpha: 4.0
  quality_beta: 31.0
  quality_model: null
  screens:
  - 1.0
  qoe: session
  variance_weight: 0.2
  rebuffering_weight: 300.0
  startup_weight: 20.0
  free_startup_s: 10.0
  centered_reward: false
  scheduler: bsop
  client: udra
  rate_window_s: 5.0
  control: both
  slots_per_step: 20
  split_at_startup: true
training:
  algo: sac
  network: sets
  seed: 0
  steps: 64
  n_envs: 4
  paired_cells: 1
  learning_rate: 0.001
  final_learning_rate_share: 1.0
  action_noise: 0.0
  training_options:
    centered_reward: true
  training_variants:
  - {}
  algorithm:
    gamma: 0.97
    buffer_size: 50000
    learning_starts: 16
    batch_size: 16
    ent_coef: auto_0.02
  sets:
    width: 8
    depth: 2
    critic_width: 8
  mlp: {}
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
