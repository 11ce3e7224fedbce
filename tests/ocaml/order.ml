(* The order in which the parts of an expression are evaluated. *)
let say name value = print_string name; value
let line () = print_newline ()
type r = { a : int; b : int; c : int }
type m = { mutable x : int; mutable y : int }
type t = P of int * int | Q of { u : int; v : int }
let add3 a b c = a + b + c
let labelled ~first ~second ?(third = say "d" 0) () = first + second + third
let () = ignore ((say "f" add3) (say "1" 1) (say "2" 2) (say "3" 3)); line ()
let () = ignore (say "1" 1, say "2" 2, say "3" 3); line ()
let () = ignore [ say "1" 1; say "2" 2; say "3" 3 ]; ignore [| say "4" 1; say "5" 2 |]; line ()
let () = ignore (say "h" 1 :: say "t" []); ignore (say "l" 1 + say "r" 2); line ()
let () = ignore { b = say "b" 1; a = say "a" 2; c = say "c" 3 }; line ()
let () = ignore { (say "w" { a = 1; b = 2; c = 3 }) with c = say "c" 1; a = say "a" 1 }; line ()
let () = ignore (P (say "1" 1, say "2" 2)); ignore (Q { v = say "v" 1; u = say "u" 2 }); line ()
let () = let _ = say "1" 1 and _ = say "2" 2 in line ()
let () = let a, b = (say "1" 1, say "2" 2) in ignore (a + b); line ()
let a, b = (say "1" 1, say "2" 2)
let () = line ()
let () = let (a, b), c = ((say "1" 1, say "2" 2), say "3" 3) in ignore (a + b + c); line ()
let () = (match (say "1" 1, say "2" 2) with 1, _ -> () | _ -> ()); line ()
let () = (match (say "1" 1, say "2" 2) with pair -> ignore pair); line ()
let () = (match (say "1" 1, say "2" 2) with 1, _ -> () | _ -> () | exception Exit -> ()); line ()
let () = for _ = say "from" 1 to say "to" 0 do () done; line ()
let () = ignore (say "l" true && say "r" false || say "o" true); line ()
let () = say "x" 1 |> say "f" ignore; say "g" ignore @@ say "y" 1; line ()
let () = say "r" (ref 0) := say "v" 1; (say "o" { x = 1; y = 2 }).y <- say "v" 3; line ()
let () = (say "a" [| 1 |]).(say "i" 0) <- say "v" 2; ignore (say "a" [| 1 |]).(say "i" 0); line ()
let () = ignore (say "l" "a" ^ say "r" "b"); ignore (say "l" [] @ say "r" []); line ()
let () = ignore (labelled ~first:(say "1" 1) ~second:(say "2" 2) ()); line ()
let () = ignore (labelled ~second:(say "2" 2) ~first:(say "1" 1) ()); line ()
let () = ignore (compare (say "l" 1) (say "r" 2)); ignore (max (say "l" 1.) (say "r" 2.)); line ()
let () = Printf.printf "%d %d\n" (say "1" 1) (say "2" 2)
let each f = ignore (f (fun n -> print_int n; n) [ 1; 2; 3 ]); print_char ' '
let () =
  each List.map; each List.rev_map; each (fun f -> List.mapi (fun _ -> f));
  each (fun f -> List.filter (fun n -> f n > 1)); each (fun f -> List.partition (fun n -> f n > 1));
  each (fun f l -> List.fold_right (fun n _ -> f n) l 0); each (fun f _ -> List.init 3 f);
  each (fun f -> List.concat_map (fun n -> [ f n ])); each (fun f -> List.filter_map (fun n -> Some (f n)));
  each (fun f l -> List.map2 (fun a _ -> f a) l l); each (fun f _ -> Array.init 3 f);
  each (fun f l -> Array.map f (Array.of_list l)); each (fun f l -> Array.fold_right (fun n _ -> f n) (Array.of_list l) 0);
  each (fun f _ -> String.init 3 (fun i -> Char.chr (65 + f i)));
  line ()
let counter = ref 0
let next () = incr counter; !counter
let () = Printf.printf "%d %d %d\n" (next ()) !counter (next ())
let () = let r = ref 1 in let sum = (r := 10; 1) + !r + (r := 100; 2) in Printf.printf "%d\n" sum
let () = let r = ref 1 in let a, b = (!r, (incr r; !r)) in Printf.printf "%d %d\n" a b
let curried a = print_string "a"; fun b -> print_string "b"; a + b
let () = ignore (curried (say "1" 1) (say "2" 2)); line ()
let () = let later = Printf.printf "one %d two %d\n" 1 in print_string "first "; later 2
