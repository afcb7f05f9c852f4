# Sample a JAGS model. Half of the warm-up adapts the samplers.
source("job.R")
suppressMessages(library(rjags))

run_chains(function(i) {
  start <- c(job$starts[[as.character(i)]], .RNG.name = "base::Mersenne-Twister", .RNG.seed = 1000 * job$seed + i)
  model <- jags.model(job$model, job$data, start, n.adapt = 0, quiet = TRUE)
  cpu <- cpu_seconds({
    adapt(model, job$warmup / 2, end.adaptation = TRUE, progress.bar = "none")
    update(model, job$warmup / 2, progress.bar = "none")
    draws <- coda.samples(model, job$monitor, job$draws, thin = job$thin, progress.bar = "none")
  })
  list(draws = as.matrix(draws), sampler_cpu = cpu)
})
