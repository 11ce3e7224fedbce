(* What Int32, Int64 and Nativeint share. A value knows its own width, so only making one needs a sample. *)

external _wide : char -> 'a -> 'b -> 'a = "wide"

module Make (Width :
             sig val zero : 'a val one : 'a val minus_one : 'a val min_int : 'a val max_int : 'a
             end)
= struct
  include Width

  let add a b = _wide '+' a b
  let sub a b = _wide '-' a b
  let mul a b = _wide '*' a b
  let div a b = _wide '/' a b
  let rem a b = _wide '%' a b
  let unsigned_div a b = _wide 'q' a b
  let unsigned_rem a b = _wide 'r' a b
  let logand a b = _wide '&' a b
  let logor a b = _wide '|' a b
  let logxor a b = _wide '^' a b
  let lognot a = logxor a minus_one
  let shift_left a bits = _wide '<' a bits
  let shift_right a bits = _wide '>' a bits
  let shift_right_logical a bits = _wide '}' a bits
  let neg a = sub zero a
  let succ a = add a one
  let pred a = sub a one
  let abs a = if a < zero then neg a else a
  let of_int n = _convert zero n
  let to_int a = _convert 0 a
  let of_float = of_int
  let to_float a = _convert 0. a
  let of_int32 = of_int
  let to_int32 a = _convert 0l a
  let of_nativeint = of_int
  let to_nativeint a = _convert 0n a
  let of_string text = _parse zero text
  let of_string_opt text = _optional of_string text
  let to_string a = _format_number "d" (-1) a
  let unsigned_to_int a = int_of_string_opt (_format_number "u" (-1) a)
  let compare = compare
  let unsigned_compare a b = compare (sub a min_int) (sub b min_int)
  let equal = ( = )
  let min = min
  let max = max
  let format text a = Internal_format.single text a
  let seeded_hash = _seeded_hash
  let hash a = _seeded_hash 0 a
end

external _float_bits : float -> int -> 'a = "float_bits"
external _float_of_bits : 'a -> float = "float_of_bits"
