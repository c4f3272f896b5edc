extends: rts24
name: rts24-programs
description: rts24 with the twenty demand-response programs of Hajibandeh (2019).
# The thesis's Tables 5.2 and 5.3. Hours are numbered from 0.
programs:
- &thesis
  name: C1
  base_price: 15
  participation: 0.1
  stop_at_share: false
  periods: {low: 0-7, off_peak: 8-15, peak: 16-23}
  elasticity:
    low: {low: -0.10, off_peak: 0.010, peak: 0.012}
    off_peak: {low: 0.010, off_peak: -0.10, peak: 0.016}
    peak: {low: 0.012, off_peak: 0.016, peak: -0.10}
# Time of use
- {<<: *thesis, name: C2, tariff: {low: 5, off_peak: 15, peak: 45}}
- &time_of_use {<<: *thesis, name: C3, tariff: {low: 7.5, off_peak: 15, peak: 30}}
- {<<: *thesis, name: C4, tariff: {low: 10, off_peak: 15, peak: 22.5}}
# Real-time pricing. Table 5.3 prints C7 as twice C6; its results are those of twice C5.
- &real_time
  <<: *thesis
  name: C5
  tariff: [12.0, 10.7, 10.2, 5.7, 5.4, 5.4, 5.5, 5.7, 11.1, 13.9, 15.0, 20.3,
           20.3, 20.1, 20.3, 19.1, 20.6, 22.1, 22.1, 22.1, 21.9, 21.2, 20.3, 13.8]
- {<<: *real_time, name: C6, tariff_scale: 1.5}
- {<<: *real_time, name: C7, tariff_scale: 2}
# Critical-peak pricing
- {<<: *thesis, name: C8, tariff: {peak: 22.5}}
- {<<: *thesis, name: C9, tariff: {peak: 30}}
- {<<: *thesis, name: C10, tariff: {peak: 45}}
# Emergency demand response
- {<<: *thesis, name: C11, incentive: {peak: 2.5}}
- {<<: *thesis, name: C12, incentive: {peak: 5}}
- {<<: *thesis, name: C13, incentive: {peak: 10}}
# Interruptible load. The thesis does not give the contracted cut.
- {<<: *thesis, name: C14, incentive: {peak: 1.25}, penalty: {peak: 0.625}}
- {<<: *thesis, name: C15, incentive: {peak: 2.5}, penalty: {peak: 1.25}}
- {<<: *thesis, name: C16, incentive: {peak: 5}, penalty: {peak: 2.5}}
# Combinations
- {<<: *time_of_use, name: C17, incentive: {peak: 5}}
- {<<: *real_time, name: C18, incentive: {peak: 5}}
- {<<: *time_of_use, name: C19, incentive: {peak: 2.5}, penalty: {peak: 1.25}}
- {<<: *real_time, name: C20, incentive: {peak: 2.5}, penalty: {peak: 1.25}}
