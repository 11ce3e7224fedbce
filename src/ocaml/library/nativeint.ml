(* Integers of 64 bits. *)

type t = nativeint

include Internal_wide.Make (struct
    let zero =
      0n and one = 1n and minus_one = -1n and min_int = -0x8000_0000_0000_0000n and max_int
    = 0x7fff_ffff_ffff_ffffn
  end)

let size = 64
