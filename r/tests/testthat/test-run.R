test_that("the package posterior finds the summary's figures in the draws", {
  skip_if_not_installed("posterior")
  run <- cod()
  expect_true(run$converged)
  ours <- summary(run, c("biomass", "numbers"))
  theirs <- posterior::summarise_draws(bv_draws(run, c("biomass", "numbers")), "median", "rhat")
  cells <- ifelse(is.na(ours$age), ours$year, paste0(ours$year, ",", ours$age))
  expect_identical(theirs$variable, paste0(ours$quantity, "[", cells, "]"))
  expect_equal(as.numeric(theirs$median), ours$estimate)
  known <- !is.na(ours$r_hat) & !is.na(theirs$rhat)
  expect_equal(as.numeric(theirs$rhat)[known], ours$r_hat[known], tolerance = 1e-3)
  expect_equal(posterior::nchains(posterior::as_draws_df(run)), 4)
})

test_that("an FLStock's slots hold whole draws, in FLR's dimensions", {
  slots <- flr_slots(cod(), 5)
  expect_length(slots, 17)
  expect_named(dimnames(slots$stock.n$values), c("age", "year", "unit", "season", "area", "iter"))
  expect_equal(dim(slots$stock.n$values)[6], 5)
  expect_identical(slots$harvest$units, "f")
  biomass <- bv_draws(cod(), "biomass")
  first <- colSums(slots$stock.n$values[, , 1, 1, 1, 1] * slots$stock.wt$values[, , 1, 1, 1, 1])
  expect_equal(unname(first), as.vector(unclass(biomass)[1, 1, ]))
  expect_named(call_bridge("age_ranges", cod()), c("plusgroup", "minfbar", "maxfbar"))
})

test_that("FLCore takes them", {
  skip_if_not_installed("FLCore")
  stock <- bv_flstock(cod(), 5)
  expect_s4_class(stock, "FLStock")
  first <- as.vector(unclass(bv_draws(cod(), "fishing_mortality"))[1, 1, ])
  expect_equal(as.vector(FLCore::fbar(stock)[, seq_along(first), , , , 1]), first)
})

test_that("advice takes R's forms of arguments, and is saved with the run", {
  run <- cod()
  risk <- bv_project(run, catches = 5000, years = 3, catch_by_year = c("1998" = 20000), biology_years = c(1995, 1997))
  catch <- risk$projection[risk$projection$quantity == "catch", ]
  expect_equal(catch$estimate[1:2], c(20000, 5000), tolerance = 1e-6)
  advice <- bv_advise(run, "ices", blim = 4e4, btrigger = 56000, fmsy = 0.2, targets = list(catch = c(900, 1000)))
  expect_true(all(c(900, 1000) %in% round(advice$catch_scenarios$catch)))
  expect_output(print(advice), "catch_scenarios")

  folder <- file.path(tempfile(), "cod run")
  bv_save(run, folder, advice)
  expect_true(all(file.exists(file.path(folder, c("report.html", "advice.html")))))
  expect_equal(summary(bv_open(folder), "biomass"), summary(run, "biomass"))
  expect_error(bv_save(run, folder), "already here", class = "baranov_input_error")
})

test_that("checks run, also in other processes", {
  needs_python()
  run <- bv_fit(bv_assessment(small_settings, small_tables()), "mode", progress = FALSE)
  expect_s3_class(bv_diagnose(run, profile = FALSE, progress = FALSE)$residuals, "data.frame")
  peels <- bv_retro(run, peels = 1, skip = c("hindcast", "fleets"), workers = 1, progress = FALSE)
  expect_true(all(peels$refits$converged))
  expect_error(bv_draws(run), "no draws", class = "baranov_input_error")
})

test_that("a fit that did not converge says so wherever it is used", {
  needs_python()
  stock <- bv_load("cod-3ps")
  expect_warning(run <- bv_fit(stock, draws = 20, progress = FALSE), class = "baranov_not_converged")
  expect_false(run$converged)
  expect_warning(bv_draws(run, "biomass"), class = "baranov_not_converged")
  expect_warning(bv_project(run, catches = 0, years = 2), class = "baranov_not_converged")
  expect_match(summary(run, "biomass")$warning, "NOT CONVERGED")
})

test_that("figures go to the screen or to a new file", {
  expect_true("phase" %in% bv_plots(cod()))
  file <- tempfile(fileext = ".pdf")
  plot(cod(), "phase", file = file)
  expect_identical(readChar(file, 4), "%PDF")
  expect_error(plot(cod(), file = file), "exists", class = "baranov_input_error")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_no_error(plot(cod()))
})

test_that("a run from an earlier session is refused in plain words", {
  expect_error(summary(unserialize(serialize(cod(), NULL))), "bv_save", class = "baranov_input_error")
})

test_that("simulated data are marked in the run and its advice", {
  needs_python()
  stock <- bv_assessment(c(small_settings, simulated = TRUE), small_tables())
  expect_warning(run <- bv_fit(stock, "mode", progress = FALSE), "SIMULATED", class = "baranov_warning")
  expect_output(print(run), "SIMULATED")
  expect_warning(bv_project(run, catches = 0, years = 2), "SIMULATED", class = "baranov_warning")
})
