# Writes this folder's files: TZ=Europe/Berlin Rscript write.R
# Each holds deaths 1, 2, 4 in county 1011 on 24 to 26 October 2020, when summer time ended.
days <- as.Date("2020-10-24") + 0:2
frame <- function(date, county = 1011) data.frame(date = date, county = county, deaths = c(1, 2, 4))
saveRDS(frame(as.POSIXct(format(days))), "no_zone.rds")
saveRDS(frame(as.POSIXct(format(days), tz = "Asia/Tokyo")), "zone.rds")
saveRDS(frame(days, as.character(rep(1011L, 3))), "deferred_strings.rds")
saveRDS(list2DF(list(date = sort(days), county = sort(rep(1011L, 3)), deaths = sort(c(4, 1, 2)))), "sorted.rds")
saveRDS(frame(structure(18559:18561, class = "Date"), factor("01011")), "ranges.rds", compress = "xz")
saveRDS(list2DF(list(date = strptime(days, "%F"), county = rep("01011", 3), deaths = c(1, 2, 4))), "fields.rds")
