# What the runners share. Each is called as: Rscript RUNNER JOB.json, and writes its results beside that file.
job_file <- commandArgs(TRUE)[1]
job <- jsonlite::fromJSON(job_file)
beside_job <- function(name) file.path(dirname(job_file), name)
write_result <- function(result) jsonlite::write_json(result, beside_job("result.json"), auto_unbox = TRUE, digits = NA)
cpu_seconds <- function(work) sum(system.time(work, gcFirst = FALSE)[c("user.self", "sys.self")])

# Run chains on all the job's cores. `chain` returns `draws` (draw, parameter) and counts, which are summed.
run_chains <- function(chain) {
  chains <- parallel::mclapply(seq_len(job$chains), chain, mc.cores = job$cores, mc.preschedule = FALSE)
  writeBin(unlist(lapply(chains, function(one) as.vector(t(one$draws)))), beside_job("draws.bin"))
  counts <- setdiff(names(chains[[1]]), "draws")
  totals <- sapply(counts, function(name) sum(sapply(chains, `[[`, name)), simplify = FALSE)
  write_result(c(totals, list(columns = colnames(chains[[1]]$draws))))
}

# The log density and its gradient at each of the job's points, and the CPU seconds for one gradient.
check_density <- function(density, gradient, timed = gradient) {
  points <- asplit(job$points, 1)
  x <- as.vector(points[[1]])
  batches <- replicate(job$batches, cpu_seconds(for (i in seq_len(job$calls)) timed(x)))
  slopes <- t(sapply(points, function(x) as.vector(gradient(x))))
  write_result(list(values = sapply(points, density), slopes = slopes, seconds = min(batches) / job$calls))
}
