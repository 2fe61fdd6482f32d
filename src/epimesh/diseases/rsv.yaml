# Rates are per day. "The table" is table 4 of npj Vaccines 2022; 7: 127, a model of RSV in the US.
title: RSV
rates:
  # The incubation period is 4 to 6 days (Harrison's Manual of Medicine). We take infectiousness to begin at 4.
  alpha: 1/4
  # The table: 10, 7 and 5 infectious days for first, second and later infections, which are most of them.
  gamma_i: 0.1999
  beta_i: 0.3
  # 0.02% of infections are fatal: an assumption, which the fit adjusts.
  delta: 0.00004
  # A year: an assumption, from its yearly return (MMWR 2018; 67: 71).
  waning: 1/365
# The days exposed and infectious, above.
generation_days: 9
seasonal: true
signals:
  # The table: from 8% of first infections in newborns to 0.1% at five years. The rest are assumptions.
  admissions: {share: 0.003, delay_days: 2}
  cases: {share: 0.01, delay_days: 3}
  deaths: {delay_days: 12}
# Influenza's, as its waves are alike. They have not been tested on RSV.
priors: {regional_r: 0.12, regional_r_weeks: 5, county_r: 0.08, county_r_weeks: 3}
