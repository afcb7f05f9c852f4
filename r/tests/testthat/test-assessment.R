test_that("data frames go in and come back with every digit, accent and gap", {
  needs_python()
  given <- small_tables()
  stock <- bv_assessment(c(small_settings, list(notes = list("Made up."))), given)
  back <- bv_tables(stock)
  expect_identical(back$catch[c("year", "value")], given$catch)
  expect_identical(back$index$value, given$index$value)
  expect_identical(back$index$fleet, as.character(given$index$fleet))
  expect_equal(stock$total_catch, sum(given$catch$value))
  expect_output(print(stock), "Made up.")
  expect_true("growth_rate" %in% bv_priors(stock)$parameter)
})

test_that("a matrix of years and ages replaces a table, either way round", {
  needs_python()
  stock <- bv_load("cod-3ps")
  catch <- xtabs(value ~ year + age, bv_tables(stock)$catch_at_age)
  for (table in list(catch, t(catch), as.data.frame(unclass(catch)))) {
    expect_equal(bv_load("cod-3ps", tables = list(catch_at_age = 2 * table))$total_catch, 2 * stock$total_catch)
  }
})

test_that("another program's files are imported, with what was assumed", {
  needs_python()
  folder <- file.path(tempfile(), "my files")
  dir.create(folder, recursive = TRUE)
  given <- small_tables()
  write.csv(data.frame(Year = 2015:2024, Total = given$catch$value), file.path(folder, "catch.csv"), row.names = FALSE)
  write.csv(data.frame(Year = 2015:2024, Line = given$index$value), file.path(folder, "cpue.csv"), row.names = FALSE)
  expect_message(stock <- bv_import("jabba", folder, file.path(folder, "stock")), "Assumed")
  expect_equal(stock$index_values, 9)
  expect_error(bv_verify(stock), "nothing to verify", class = "baranov_input_error")
})

test_that("faults and doubts are R conditions", {
  needs_python()
  bad <- odd <- small_tables()
  bad$catch$value[c(3, 5)] <- -4
  error <- expect_error(bv_assessment(small_settings, bad), "'catch', row 3", class = "baranov_input_error")
  expect_length(error$faults, 2)
  odd$catch$value[4] <- 5e6
  suppressWarnings(expect_warning(bv_assessment(small_settings, odd), class = "baranov_input_warning"))
  expect_error(bv_load("cod-3p"), "did you mean", class = "baranov_input_error")
  expect_error(bv_load("cod-3ps", set = list(natural_mortality = NA)), "NA", class = "baranov_input_error")
  expect_error(bv_fit(bv_load("cod-3ps"), sead = 1), "no argument 'sead'", class = "baranov_input_error")
  expect_error(bv_fit("cod-3ps"), "needs an assessment", class = "baranov_input_error")
  expect_error(bv_setup("nowhere"), "neither", class = "baranov_input_error")
})
