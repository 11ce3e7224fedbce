module Ascii = struct
  let min = '\000'
  let max = '\127'
  let is_valid c = c <= max
  let is_upper c = c >= 'A' && c <= 'Z'
  let is_lower c = c >= 'a' && c <= 'z'
  let is_letter c = is_upper c || is_lower c
  let is_digit c = c >= '0' && c <= '9'
  let is_alphanum c = is_letter c || is_digit c
  let is_white c = c = ' ' || (c >= '\t' && c <= '\r')
  let is_blank c = c = ' ' || c = '\t'
  let is_print c = c >= ' ' && c <= '~'
  let is_graphic c = c <> ' ' && is_print c
  let is_control c = is_valid c && not (is_print c)
  let is_hex_digit = function '0' .. '9' | 'a' .. 'f' | 'A' .. 'F' -> true | _ -> false
  let uppercase = uppercase_ascii
  let lowercase = lowercase_ascii
  let _refuse c kind = invalid_arg (escaped c ^ ": not a " ^ kind ^ " digit")
  let digit_to_int c = if is_digit c then code c - 48 else _refuse c "decimal"
  let digit_of_int n = chr (48 + abs (n mod 10))

  let hex_digit_to_int c =
    if is_digit c then digit_to_int c
    else if is_hex_digit c then code (lowercase c) - 87
    else _refuse c "hexadecimal"

  let lower_hex_digit_of_int n = "0123456789abcdef".[abs (n mod 16)]
  let upper_hex_digit_of_int n = uppercase (lower_hex_digit_of_int n)
end
