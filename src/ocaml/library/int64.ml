(* Integers of 64 bits. *)

type t = int64

include Internal_wide.Make (struct
    let zero =
      0L and one = 1L and minus_one = -1L and min_int = -0x8000_0000_0000_0000L and max_int
    = 0x7fff_ffff_ffff_ffffL
  end)

let bits_of_float x = Internal_wide._float_bits x 64
let float_of_bits = Internal_wide._float_of_bits
