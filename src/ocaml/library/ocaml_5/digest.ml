(* OCaml 5 names the one function in each error. *)

let subbytes bytes start count =
  if _in_range start count (_length bytes) then subbytes bytes start count
  else invalid_arg "Digest.subbytes"

external _blake2 : int -> string -> string -> string = "blake2"

module Internal_blake (Size : sig val hash_length : int end) = struct
  let hash_length = Size.hash_length
  let compare = compare
  let equal = equal
  let string text = _blake2 hash_length "" text
  let bytes = string

  let _of_part name text start count =
    if _in_range start count (_length text) then string (_sub text start count)
    else invalid_arg name

  let substring text start count = _of_part "Digest.substring" text start count
  let subbytes bytes start count = _of_part "Digest.subbytes" bytes start count
  let channel channel length = string (_contents channel length)
  let file path = In_channel.with_open_bin path (fun opened -> channel opened (-1))
  let output = output
  let input channel = really_input_string channel hash_length
  let to_hex digest = _to_hex hash_length digest
  let of_hex text = _of_hex "Digest.of_hex" hash_length text
end

module BLAKE128 = Internal_blake (struct let hash_length = 16 end)
module BLAKE256 = Internal_blake (struct let hash_length = 32 end)
module BLAKE512 = Internal_blake (struct let hash_length = 64 end)
