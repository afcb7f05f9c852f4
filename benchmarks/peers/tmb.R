# Check and time a compiled TMB model's joint density. No parameter is integrated out.
source("job.R")
dyn.load(file.path(job$built, TMB::dynlib("model")))
model <- TMB::MakeADFun(job$data, job$starts[["1"]], DLL = "model", silent = TRUE)

# `gr` spends some of its time in R. What is timed is the call beneath it: a forward and a reverse sweep.
tape <- model$env$ADFun$ptr
sweep <- getNativeSymbolInfo("EvalADFunObject", "model")
none <- integer(0)
control <- list(
  order = 1L, hessiancols = none, hessianrows = none, sparsitypattern = 0L, rangecomponent = 1L, rangeweight = 1,
  dumpstack = 0L, doforward = 1L, set_tail = 0L, data_changed = 0L
)
check_density(function(x) -model$fn(x), function(x) -.Call(sweep, tape, x, control), function(x) .Call(sweep, tape, x, control))
