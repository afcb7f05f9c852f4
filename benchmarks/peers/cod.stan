// North Sea cod with SAM's structure and Baranov's default priors. The states are centred, because the data
// inform them well, and every density is vectorised over years. Each survey has a catchability for each age.
functions {
  void survey_lp(matrix log_index, int first, real timing, matrix log_n, matrix z, vector log_q, vector log_sd,
                 real log_q_median) {
    int ages = cols(log_index);
    int years = rows(log_index);
    log_q[ages] ~ normal(log_q_median, 3);
    target += normal_lpdf(head(log_q, ages - 1) | log_q[ages], 3);
    log_sd ~ normal(log(0.3), 0.75);
    for (a in 1:ages)
      col(log_index, a) ~ normal(log_q[a] + sub_col(log_n, first, a, years) - timing * sub_col(z, first, a, years),
                                 exp(log_sd[min(a, 2)]));
  }
}
data {
  int Y;
  int A;
  matrix[Y, A] natural;
  matrix[Y - 1, A] log_catch;
  int n_scaled;
  int scaled[n_scaled];  // The years whose catch has a multiplier.
  int first[2];
  int years[2];
  int ages[2];
  vector[2] timing;
  matrix[years[1], ages[1]] log_index1;
  matrix[years[2], ages[2]] log_index2;
  row_vector[A] log_n_median;
  vector[2] log_q_median;
}
parameters {
  matrix[Y, A] log_f;
  matrix[Y, A] log_n;
  vector[2] log_sd_f;
  real logit_rho;
  real log_sd_recruits;
  real log_sd_survival;
  vector[n_scaled] log_multiplier;
  vector[3] log_sd_catch;
  vector[ages[1]] log_q1;
  vector[2] log_sd_index1;
  vector[ages[2]] log_q2;
  vector[2] log_sd_index2;
}
model {
  matrix[Y, A] z = exp(log_f) + natural;
  matrix[Y - 1, A] z_fished = block(z, 1, 1, Y - 1, A);
  matrix[Y - 1, A] steps = block(log_f, 2, 1, Y - 1, A) - block(log_f, 1, 1, Y - 1, A);
  matrix[Y - 1, A] survivors = block(log_n, 1, 1, Y - 1, A) - z_fished;
  matrix[Y - 1, A] caught = block(log_n, 1, 1, Y - 1, A) + block(log_f, 1, 1, Y - 1, A)
                            + log((1 - exp(-z_fished)) ./ z_fished);
  vector[2] sd_f = exp(log_sd_f);
  real rho = inv_logit(logit_rho);

  target += 2 * log(rho * (1 - rho));  // Beta(2, 2), with its Jacobian.
  log_sd_f ~ normal(log(0.2), 0.75);
  log_sd_recruits ~ normal(log(0.6), 0.75);
  log_sd_survival ~ normal(log(0.15), 0.75);
  log_sd_catch ~ normal(log(0.3), 0.75);
  log_multiplier ~ normal(0, 0.5);
  log_f[1] ~ normal(log(0.2), 2);
  log_n[1] ~ normal(log_n_median, 3);

  // Steps of log F are AR(1) across ages: each age given the one before.
  col(steps, 1) ~ normal(0, sd_f[1]);
  for (a in 2:A)
    col(steps, a) ~ normal(rho * sd_f[2] / sd_f[min(a - 1, 2)] * col(steps, a - 1), sd_f[2] * sqrt(1 - square(rho)));

  for (y in 1:(Y - 1))
    survivors[y, A - 1] = log_sum_exp(survivors[y, A - 1], survivors[y, A]);
  sub_col(log_n, 2, 1, Y - 1) ~ normal(sub_col(log_n, 1, 1, Y - 1), exp(log_sd_recruits));
  to_vector(block(log_n, 2, 2, Y - 1, A - 1)) ~ normal(to_vector(block(survivors, 1, 1, Y - 1, A - 1)),
                                                       exp(log_sd_survival));

  for (i in 1:n_scaled)
    caught[scaled[i]] -= log_multiplier[i];
  for (a in 1:A)
    col(log_catch, a) ~ normal(col(caught, a), exp(log_sd_catch[min(a, 3)]));
  survey_lp(log_index1, first[1], timing[1], log_n, z, log_q1, log_sd_index1, log_q_median[1]);
  survey_lp(log_index2, first[2], timing[2], log_n, z, log_q2, log_sd_index2, log_q_median[2]);
}
