# Rates are per day. "Burden" is the CDC's estimate for the US season of 2023–24: 40 million illnesses,
# 470,000 admissions and 28,000 deaths. We assume two infections for each illness.
title: Influenza
rates:
  # 1.5 days exposed and 2 infectious. The generation time is 3.2 days in Chan and others 2024,
  # "Estimating the generation time for influenza transmission using household data in the United States".
  alpha: 1/1.5
  gamma_i: 0.4998
  beta_i: 0.6
  # Burden: about 0.04% of infections are fatal.
  delta: 0.0002
  # A year: an assumption, from its yearly return.
  waning: 1/365
generation_days: 3.2
seasonal: true
signals:
  # The delays and the share of cases are assumptions. The share of admissions is from Burden.
  cases: {share: 0.03, delay_days: 3}
  admissions: {share: 0.006, delay_days: 2}
  deaths: {delay_days: 12}
# Chosen by backtests of US states in 2023–24 and 2024–25.
priors: {regional_r: 0.12, regional_r_weeks: 5, county_r: 0.08, county_r_weeks: 3}
