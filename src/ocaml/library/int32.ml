(* Integers of 32 bits. *)

type t = int32

include Internal_wide.Make (struct
    let zero =
      0l and one = 1l and minus_one = -1l and min_int = -0x8000_0000l and max_int = 0x7fff_ffffl
  end)

let bits_of_float x = Internal_wide._float_bits x 32
let float_of_bits = Internal_wide._float_of_bits
