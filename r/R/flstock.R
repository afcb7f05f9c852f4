#' A run as an FLStock
#'
#' The iterations are posterior draws, spread evenly over the chains. Catches are
#' the fitted ones. This needs the package FLCore, and an age-structured model of one sex.
#'
#' @param run From [bv_fit()] or [bv_open()].
#' @param iterations How many draws; or NULL for one iteration that holds the estimates.
#' @return An `FLStock`, with its plus group and its ages of mean F.
#' @export
bv_flstock <- function(run, iterations = 500) {
  if (!requireNamespace("FLCore", quietly = TRUE)) {
    fail("this needs the package FLCore; without it, bv_export(run, \"flr\") gives the same numbers")
  }
  quants <- lapply(flr_slots(run, iterations), function(slot) FLCore::FLQuant(slot$values, units = slot$units))
  stock <- FLCore::FLStock(quants$stock.n)
  for (name in names(quants)) {
    methods::slot(stock, name) <- quants[[name]]
  }
  ages <- unlist(call_bridge("age_ranges", run))
  stock@range[names(ages)] <- replace(ages, is.nan(ages), NA)
  stock@name <- run$name
  stock@desc <- trimws(paste(warned(run)$warning, "Fitted with Baranov, by", run$method))
  methods::validObject(stock)
  stock
}

# Each slot's array, in FLR's six dimensions, and its units.
flr_slots <- function(run, iterations) {
  dimensions <- c("age", "year", "unit", "season", "area", "iter")
  table <- bv_export(run, "flr", iterations)
  lapply(split(table, table$slot), function(rows) {
    labels <- lapply(rows[dimensions], function(column) factor(column, unique(column)))
    values <- array(NA_real_, unname(vapply(labels, nlevels, 1L)), lapply(labels, levels))
    values[do.call(cbind, lapply(labels, as.integer))] <- rows$data
    list(values = values, units = rows$units[1])
  })
}
