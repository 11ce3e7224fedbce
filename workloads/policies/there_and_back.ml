(* A list walked there and back, twice: each walk leaves the reverse of what it has passed. *)
let n = 150_000

let rec build i list = if i = 0 then list else build (i - 1) (i :: list)
let rec walk sum passed = function [] -> (sum, passed) | x :: rest -> walk (((sum * 31) + x) mod 1_000_003) (x :: passed) rest
let rec turns count (sum, list) = if count = 0 then sum else turns (count - 1) (walk sum [] list)
let () = print_int (turns 4 (0, build n [])); print_newline ()
