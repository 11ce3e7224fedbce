(* Unix's dates: seconds since 1970 to and from the Gregorian calendar. *)

type tm =
  { tm_sec : int; tm_min : int; tm_hour : int; tm_mday : int; tm_mon : int; tm_year : int;
    tm_wday : int; tm_yday : int; tm_isdst : bool }

let _day = 86400
let _floor_divide a b = if a >= 0 then a / b else ((a + 1) / b) - 1
let _floor_modulo a b = a - (b * _floor_divide a b)

(* The days from 1970 to the first of a month. Years that start in March have their leap day last. *)
let _first_of year month =
  let months = (year * 12) + month - 2 in
  let year = _floor_divide months 12 and month = _floor_modulo months 12 in
  let leap_days = _floor_divide year 4 - _floor_divide year 100 + _floor_divide year 400 in
  (365 * year) + leap_days + (((153 * month) + 2) / 5) - 719468

let _date seconds tm_isdst =
  let days = _floor_divide seconds _day and time = _floor_modulo seconds _day in
  let rec year_from year = if _first_of year 0 > days then year_from (year - 1) else year in
  let year = year_from (1971 + _floor_divide (days * 400) 146097) in
  let rec month_from month =
    if _first_of year month > days then month_from (month - 1) else month
  in
  let tm_mon = month_from 11 and thursday = 4 in
  { tm_sec = time mod 60;
    tm_min = time / 60 mod 60;
    tm_hour = time / 3600;
    tm_mday = days - _first_of year tm_mon + 1;
    tm_mon;
    tm_year = year - 1900;
    tm_wday = _floor_modulo (days + thursday) 7; tm_yday = days - _first_of year 0; tm_isdst }

(* How far local time is ahead at a moment, and whether that is summer time. *)
let _zone seconds =
  let answer = _system "local_offset" seconds 0 in (answer asr 1, answer land 1 = 1)
let gmtime time = _date (truncate time) false
let localtime time =
  let offset, is_summer = _zone (truncate time) in _date (truncate time + offset) is_summer

let mktime { tm_sec; tm_min; tm_hour; tm_mday; tm_mon; tm_year; _ } =
  let local =
    ((_first_of (tm_year + 1900) tm_mon + tm_mday - 1) * _day) + (tm_hour * 3600) + (tm_min * 60)
    + tm_sec
  in
  let guess = local - fst (_zone local) in
  let time = float_of_int (local - fst (_zone guess)) in
  (time, localtime time)
