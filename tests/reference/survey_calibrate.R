# Writes schools.csv and survey_calibrate.json. Run it in this folder: Rscript survey_calibrate.R
# It needs the R packages survey, MASS and jsonlite.
#
# The data are the Academic Performance Index of California's schools in 2000, from the California
# Department of Education, and two samples of it from UCLA Academic Technology Services, as
# distributed with Thomas Lumley's R package survey (GPL-2 or GPL-3).

suppressPackageStartupMessages(library(survey))
data(api)

samples <- list(stratified = apistrat, two_stage = apiclus2)
models <- list(
  margins = ~ stype + sch.wide + awards,
  scores = ~ stype + api99 + meals + ell + api.stu
)
# None, loose and tight. The two-stage sample is further from the population, and needs more room.
bounds <- list(
  stratified = list(c(-Inf, Inf), c(0.8, 1.3), c(0.88, 1.15)),
  two_stage = list(c(-Inf, Inf), c(0.2, 4), c(0.7, 1.6))
)

# survey has no empirical likelihood of its own, but its solver takes any link: here 1 / (1 - u).
link <- function(u) ifelse(u < 1, 1 / (1 - u), Inf)
reciprocal <- make.calfun(
  function(u, bounds) pmin(pmax(link(u), bounds$lower), bounds$upper) - 1,
  function(u, bounds) ifelse(link(u) > bounds$lower & link(u) < bounds$upper, link(u)^2, 0),
  "empirical likelihood"
)
distances <- list(entropy = "raking", quadratic = "linear", empirical_likelihood = reciprocal)

calibrated <- function(sample, model, distance, limits) {
  totals <- colSums(model.matrix(models[[model]], apipop))
  design <- svydesign(id = ~1, weights = ~pw, data = samples[[sample]])
  weights <- tryCatch(
    unname(weights(calibrate(
      design, models[[model]], totals,
      calfun = distances[[distance]], bounds = limits, epsilon = 1e-13, maxit = 1000
    ))),
    warning = function(failed_to_converge) NULL
  )
  list(
    sample = sample, model = model, distance = distance,
    bounds = if (all(is.finite(limits))) limits,
    totals = as.list(totals), weights = weights
  )
}

cases <- list()
for (sample in names(samples)) for (model in names(models)) {
  for (distance in names(distances)) for (limits in bounds[[sample]]) {
    cases[[length(cases) + 1]] <- calibrated(sample, model, distance, limits)
  }
}
made_by <- paste("survey", packageVersion("survey"), "on R", getRversion())
jsonlite::write_json(
  list(made_by = made_by, cases = cases), "survey_calibrate.json",
  auto_unbox = TRUE, digits = NA, null = "null", pretty = TRUE
)

every_column <- ~ stype + sch.wide + awards + api99 + meals + ell + api.stu
schools <- do.call(rbind, lapply(names(samples), function(sample) {
  rows <- samples[[sample]]
  data.frame(
    sample = sample, design_weight = sprintf("%.17g", rows$pw), model.matrix(every_column, rows),
    check.names = FALSE
  )
}))
write.csv(schools, "schools.csv", row.names = FALSE, quote = FALSE)
