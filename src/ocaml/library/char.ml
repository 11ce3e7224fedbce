(* Characters. The functions without [_ascii] know Latin-1. *)

type t = char

let code = int_of_char
let unsafe_chr = _char
let chr code = if code < 0 || code > 255 then invalid_arg "Char.chr" else _char code
let escaped c = _escape (_repeat 1 c) '\''
let lowercase_ascii = function 'A' .. 'Z' as c -> _char (code c + 32) | c -> c
let uppercase_ascii = function 'a' .. 'z' as c -> _char (code c - 32) | c -> c
let lowercase = function
  | ('\192' .. '\214' | '\216' .. '\222') as c -> _char (code c + 32) | c -> lowercase_ascii c
let uppercase = function
  | ('\224' .. '\246' | '\248' .. '\254') as c -> _char (code c - 32) | c -> uppercase_ascii c
let compare a b = code a - code b
let equal a b = code a = code b
let seeded_hash = _seeded_hash
let hash x = _seeded_hash 0 x
