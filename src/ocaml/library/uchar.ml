(* Unicode scalar values, which are their integers. *)

type t = int

let min = 0
let max = 0x10ffff
let bom = 0xfeff
let rep = 0xfffd
let is_valid n = (n >= 0 && n <= 0xd7ff) || (n >= 0xe000 && n <= max)
let of_int n = if is_valid n then n else invalid_arg (_format_number "X" (-1) n ^ " is not an Unicode scalar value")
let unsafe_of_int = _identity
let to_int = _identity
let hash = _identity
let succ n = if n = 0xd7ff then 0xe000 else of_int (n + 1)
let pred n = if n = 0xe000 then 0xd7ff else of_int (n - 1)
let is_char n = n < 256
let of_char = int_of_char
let to_char = char_of_int
let equal = ( = )
let compare = compare
let unsafe_to_char = _char
