// The density of cod.stan in TMB, with the same data and the same parameters in the same order.
#include <TMB.hpp>

template <class Type>
Type normal(vector<Type> x, double mean, double sd) {
  return dnorm(x, Type(mean), Type(sd), true).sum();
}

template <class Type>
Type survey(matrix<Type> log_index, int first, Type timing, matrix<Type> log_n, matrix<Type> z, vector<Type> log_q,
            vector<Type> log_sd, Type log_q_median) {
  int ages = log_index.cols();
  vector<Type> sd = exp(log_sd);
  Type lp = normal(log_sd, log(0.3), 0.75);
  for (int a = 0; a < ages; a++) {
    lp += dnorm(log_q(a), a == ages - 1 ? log_q_median : log_q(ages - 1), Type(3), true);
    for (int i = 0, y = first - 1; i < log_index.rows(); i++, y++)
      lp += dnorm(log_index(i, a), log_q(a) + log_n(y, a) - timing * z(y, a), sd(std::min(a, 1)), true);
  }
  return lp;
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_MATRIX(natural);
  DATA_MATRIX(log_catch);
  DATA_IVECTOR(scaled);
  DATA_IVECTOR(first);
  DATA_VECTOR(timing);
  DATA_MATRIX(log_index1);
  DATA_MATRIX(log_index2);
  DATA_VECTOR(log_n_median);
  DATA_VECTOR(log_q_median);
  PARAMETER_MATRIX(log_f);
  PARAMETER_MATRIX(log_n);
  PARAMETER_VECTOR(log_sd_f);
  PARAMETER(logit_rho);
  PARAMETER(log_sd_recruits);
  PARAMETER(log_sd_survival);
  PARAMETER_VECTOR(log_multiplier);
  PARAMETER_VECTOR(log_sd_catch);
  PARAMETER_VECTOR(log_q1);
  PARAMETER_VECTOR(log_sd_index1);
  PARAMETER_VECTOR(log_q2);
  PARAMETER_VECTOR(log_sd_index2);

  int Y = natural.rows(), A = natural.cols();
  matrix<Type> z = log_f.array().exp() + natural.array();
  vector<Type> sd_f = exp(log_sd_f), sd_catch = exp(log_sd_catch);
  Type rho = invlogit(logit_rho), sd_recruits = exp(log_sd_recruits), sd_survival = exp(log_sd_survival);

  Type lp = 2 * log(rho * (1 - rho));  // Beta(2, 2), with its Jacobian.
  lp += normal(log_sd_f, log(0.2), 0.75) + normal(log_sd_catch, log(0.3), 0.75) + normal(log_multiplier, 0, 0.5);
  lp += dnorm(log_sd_recruits, Type(log(0.6)), Type(0.75), true);
  lp += dnorm(log_sd_survival, Type(log(0.15)), Type(0.75), true);
  for (int a = 0; a < A; a++)
    lp += dnorm(log_f(0, a), Type(log(0.2)), Type(2), true) + dnorm(log_n(0, a), log_n_median(a), Type(3), true);

  vector<Type> scale(Y), pull(2);
  scale.setZero();
  for (int i = 0; i < scaled.size(); i++) scale(scaled(i) - 1) = log_multiplier(i);
  pull << rho * sd_f(1) / sd_f(0), rho;
  Type sd_given_younger = sd_f(1) * sqrt(1 - rho * rho);

  for (int y = 0; y < Y - 1; y++) {
    vector<Type> step = log_f.row(y + 1) - log_f.row(y), survivors = log_n.row(y) - z.row(y);
    survivors(A - 2) = log(exp(survivors(A - 2)) + exp(survivors(A - 1)));
    lp += dnorm(step(0), Type(0), sd_f(0), true) + dnorm(log_n(y + 1, 0), log_n(y, 0), sd_recruits, true);
    for (int a = 1; a < A; a++) {
      lp += dnorm(step(a), pull(std::min(a - 1, 1)) * step(a - 1), sd_given_younger, true);
      lp += dnorm(log_n(y + 1, a), survivors(a - 1), sd_survival, true);
    }
    for (int a = 0; a < A; a++) {
      Type caught = log_n(y, a) + log_f(y, a) + log((1 - exp(-z(y, a))) / z(y, a)) - scale(y);
      lp += dnorm(log_catch(y, a), caught, sd_catch(std::min(a, 2)), true);
    }
  }
  lp += survey(log_index1, first(0), timing(0), log_n, z, log_q1, log_sd_index1, log_q_median(0));
  lp += survey(log_index2, first(1), timing(1), log_n, z, log_q2, log_sd_index2, log_q_median(1));
  return -lp;
}
