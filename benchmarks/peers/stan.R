# Sample a compiled Stan model, or check its density if the job has points.
source("job.R")
suppressMessages(library(rstan))
model <- readRDS(file.path(job$built, "model.rds"))

if (is.null(job$points)) {
  run_chains(function(i) {
    cpu <- cpu_seconds(fit <- sampling(
      model, job$data, chains = 1, chain_id = i, seed = job$seed, init = list(job$starts[[as.character(i)]]),
      warmup = job$warmup, iter = job$warmup + job$draws, control = list(metric = job$metric), refresh = 0
    ))
    steps <- get_sampler_params(fit)[[1]]
    draws <- as.matrix(fit)
    list(
      draws = draws[, colnames(draws) != "lp__"], sampler_cpu = cpu, gradients = sum(steps[, "n_leapfrog__"]),
      gradients_after_warmup = sum(steps[-seq_len(job$warmup), "n_leapfrog__"]), divergences = get_num_divergent(fit)
    )
  })
} else {
  fit <- suppressMessages(sampling(model, job$data, chains = 0))
  instance <- fit@.MISC$stan_fit_instance  # Timed without the checks of rstan's wrapper.
  gradient <- instance$grad_log_prob
  check_density(function(x) log_prob(fit, x), function(x) gradient(x, TRUE))
}
