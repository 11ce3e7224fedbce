(* Structural comparison and hashing. *)
type t = B of int | A | D of string * t | C
type r = { second : int; first : int }
let show l = print_endline (String.concat " " (List.map string_of_int l))
let flags l = print_endline (String.concat " " (List.map string_of_bool l))
let () = show [ compare A C; compare C (B 0); compare (B 5) (D ("", A)); compare (D ("a", C)) (D ("a", A)); compare None (Some 0) ]
let () = show [ compare [] [ 1 ]; compare [ 2 ] [ 1; 5 ]; compare [| 2 |] [| 1; 5 |]; compare "ab" "b"; compare "ab" "a"; compare 'a' 'z' ]
let () = show [ compare { second = 1; first = 9 } { first = 0; second = 2 }; compare (1, 2.) (1, -2.); compare true false; compare () () ]
let () = show [ compare nan nan; compare nan 1.; compare 1. nan; compare 0. (-0.); compare 1L 2L; compare (ref 2) (ref 1); compare (Ok 9) (Error 1) ]
let () = show [ compare `Apple `Banana; compare `Zebra `Ant; compare (`Box 1) `Ant; compare (Bytes.of_string "b") (Bytes.of_string "ab") ]
let () = flags [ nan = nan; nan <> nan; nan < 1.; nan >= 1.; [ nan ] = [ nan ]; (1., nan) < (2., nan); 0. = -0.; min "a" "b" = "a" ]
let () = let a = [| 1; 2 |] and b = [| 1; 3 |] in let before = a = b in b.(1) <- 2; flags [ before; a = b; a == b; a == a; a != b ]
let () = flags [ List.init 5000 succ = List.init 5000 succ; (1, succ) = (2, succ) ]
let () = show Hashtbl.[ hash 0; hash 42; hash (-1); hash max_int; hash 'a'; hash true; hash (); hash ""; hash "hello"; hash "four" ]
let () = show Hashtbl.[ hash 1.5; hash nan; hash (-0.); hash (1, 2); hash [ 1; 2; 3 ]; hash [| "a"; "b" |]; hash (Some 3); hash None ]
let () = show Hashtbl.[ hash A; hash C; hash (B 1); hash (D ("x", C)); hash { second = 1; first = 2 }; hash `Red; hash (`Box 1); hash 7L; hash 7l ]
let () = show Hashtbl.[ hash (List.init 100 succ); hash (Array.make 30 1); hash (ref 1); hash (Bytes.of_string "hello"); hash [| 1.5; 2. |] ]
