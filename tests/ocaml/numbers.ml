(* Integers of every width, floats, Complex and Random. *)
let show l = print_endline (String.concat " " l)
let floats l = show (List.map string_of_float l)
let ints l = show (List.map string_of_int l)
let () = floats [ 1.; 0.1; 1e20; 1e-7; 123456789012345.; 1. /. 3.; -0.; infinity; neg_infinity; max_float; epsilon_float; 100. ]
let () = floats [ sqrt 2.; exp 1.; log 10.; sin 1.; atan2 1. 2.; 2. ** 0.5; floor (-1.5); ceil 1.2; mod_float 7.5 2.; Float.round 2.5; Float.pi; hypot 3. 4. ]
let () = floats [ fst (modf 2.75); fst (frexp 10.); ldexp 1. 10; Float.of_string "1_0.5e1"; float_of_string "0x1p-1"; Float.abs (-2.); Float.max 1. 2.; Float.trunc (-2.7) ]
let () = ints [ truncate 2.9; truncate (-2.9); int_of_string "-0x1F"; int_of_string "0b11"; int_of_string "+1_000"; abs min_int; lnot 5; -1 lsr 60; 5 lxor 3; Sys.int_size ]
let () = show (List.map (fun s -> match int_of_string_opt s with Some n -> string_of_int n | None -> "none") [ ""; "-"; " 1"; "1.0"; "4611686018427387904"; "0u5"; "007" ])
let () = show Int32.(List.map to_string [ add max_int 1l; mul 65536l 65537l; div (-7l) 2l; rem (-7l) 2l; shift_right_logical (-1l) 28; shift_left 1l 31; of_float 3.9; lognot 0l; of_int (1 lsl 33 + 1); bits_of_float 1. ])
let () = show Int64.(List.map to_string [ add max_int 1L; mul 6364136223846793005L 3L; unsigned_div (-1L) 2L; shift_right (-8L) 1; of_string "0xffffffffffffffff"; abs (-3L); bits_of_float 1.; of_int32 (-1l) ])
let () = ints [ Int64.to_int Int64.max_int; Int32.to_int (-5l); Int64.compare 1L (-1L); Int64.unsigned_compare 1L (-1L); Nativeint.to_int 5n; Int.max 1 2 ]
let () = let open Complex in let z = div (mul { re = 1.; im = 2. } (conj i)) { re = 3.; im = -1. } in floats [ z.re; z.im; norm z; arg z; (sqrt z).im; (exp z).re; (polar 2. 1.).re ]
let () = ints (List.init 4 (fun _ -> Random.int 1000))
let () = Random.init 42; ints (List.init 70 (fun _ -> Random.int 100)); floats [ Random.float 1. ]; show [ string_of_bool (Random.bool ()); Int64.to_string (Random.int64 1000000000000L); Int32.to_string (Random.int32 77l) ]
let () = let state = Random.State.make [| 1; 2; 3 |] in let copy = Random.State.copy state in ints [ Random.State.bits state; Random.State.int copy 10 ]
