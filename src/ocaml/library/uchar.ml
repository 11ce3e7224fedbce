(* Unicode scalar values, which are their integers. *)

type t = int

let min = 0
let max = 0x10ffff
let bom = 0xfeff
let rep = 0xfffd
let is_valid n = (n >= 0 && n <= 0xd7ff) || (n >= 0xe000 && n <= max)
let of_int n =
  if is_valid n then n
  else invalid_arg (_format_number "X" (-1) n ^ " is not an Unicode scalar value")
let unsafe_of_int = _identity
let to_int = _identity
let hash = _identity
let succ n =
  if n = max then invalid_arg "U+10FFFF has no successor" else if n = 0xd7ff then 0xe000 else n + 1
let pred n =
  if n = min then invalid_arg "U+0000 has no predecessor" else if n = 0xe000 then 0xd7ff else n - 1
let is_char n = n < 256
let of_char = int_of_char
let to_char n =
  if is_char n then _char n
  else invalid_arg ("U+" ^ _format_number "X" 4 n ^ " is not a latin1 character")
let equal = ( = )
let compare = compare
let unsafe_to_char = _char
let seeded_hash = _seeded_hash
let utf_8_byte_length n =
  if n < 0x80 then 1 else if n < 0x800 then 2 else if n < 0x10000 then 3 else 4
let utf_16_byte_length n = if n < 0x10000 then 2 else 4

type utf_decode = { is_valid' : bool; bytes' : int; uchar' : t }

let utf_decode count n = { is_valid' = true; bytes' = count; uchar' = n }
let utf_decode_invalid count = { is_valid' = false; bytes' = count; uchar' = rep }
let utf_decode_is_valid decoded = decoded.is_valid'
let utf_decode_length decoded = decoded.bytes'
let utf_decode_uchar decoded = decoded.uchar'
