# Compile a model. Usage: Rscript build.R SOURCE FOLDER stan|CppAD|TMBad
args <- commandArgs(TRUE)
source <- normalizePath(args[1])
setwd(args[2])
if (args[3] == "stan") {
  # Debian keeps Boost with the system's headers, and not in the package BH.
  saveRDS(rstan::stan_model(source, boost_lib = "/usr/include"), "model.rds")
} else {
  file.copy(source, "model.cpp", overwrite = TRUE)
  stopifnot(TMB::compile("model.cpp", framework = args[3], safebounds = FALSE, libtmb = FALSE) == 0)
}
