# With BARANOV_SOURCE, the tests begin as a new user does: they set up an environment, here in a path with a blank.
source <- Sys.getenv("BARANOV_SOURCE")
if (nzchar(source)) {
  Sys.unsetenv("RETICULATE_PYTHON")
  Sys.setenv(R_USER_DATA_DIR = file.path(tempdir(), "user data"))
  bv_setup(source)
}

needs_python <- function() {
  skip_if_not(nzchar(source) || nzchar(Sys.getenv("RETICULATE_PYTHON")), "set BARANOV_SOURCE or RETICULATE_PYTHON")
}

cod <- local({
  run <- NULL
  function() {
    needs_python()
    if (is.null(run)) run <<- bv_fit(bv_load("cod-3ps"), seed = 1, progress = FALSE)
    run
  }
})

# Made-up catches and an index.
small_tables <- function() {
  list(
    catch = data.frame(year = 2015:2024, value = c(310, 420, 510, 560, 540, 450, 330, 260, 240, 250) + 1 / 3),
    index = data.frame(
      year = as.numeric(2015:2024), fleet = factor("Tokt \u00e5"),
      value = c(9.8, 9.1, NA, 6.9, 5.2, 4.6, 4.5, 5.1, 5.5, 6.3)
    )
  )
}

small_settings <- list(model = "production", shape = "schaefer", fleets = list(list(timing = 0.5)))
names(small_settings$fleets) <- "Tokt \u00e5"
