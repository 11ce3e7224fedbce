(* Hashtbl, Map and Set, with the order in which they are walked. *)
let show l = print_endline (String.concat " " (List.map string_of_int l))
let words = String.split_on_char ' ' "the quick brown fox jumps over the lazy dog and the cat"
let table = Hashtbl.create 4
let () = List.iteri (fun i word -> Hashtbl.add table word i) words; Hashtbl.iter (Printf.printf "%s=%d ") table; print_newline ()
let () = Hashtbl.remove table "the"; Hashtbl.replace table "fox" 99; Hashtbl.replace table "new" 0
let () = show (Hashtbl.find_all table "the"); show (Hashtbl.fold (fun _ v l -> v :: l) table []); show (List.of_seq (Hashtbl.to_seq_values (Hashtbl.copy table)))
let () = Hashtbl.filter_map_inplace (fun _ v -> if v mod 2 = 0 then Some (v * 2) else None) table; show (List.of_seq (Hashtbl.to_seq_values table)); show [ Hashtbl.length table ]
let () = let t = Hashtbl.create 1 in for i = 1 to 80 do Hashtbl.replace t (i mod 70, -i mod 2) i done; show (Hashtbl.fold (fun _ v l -> v :: l) t []); Hashtbl.reset t; show [ Hashtbl.length t ]
module Caseless = Hashtbl.Make (struct type t = string let equal a b = String.lowercase_ascii a = String.lowercase_ascii b let hash s = Hashtbl.hash (String.lowercase_ascii s) end)
let () = let t = Caseless.create 8 in Caseless.add t "Key" 1; Caseless.replace t "KEY" 2; show [ Caseless.find t "key"; Caseless.length t ]
module S = Set.Make (Int)
module M = Map.Make (String)
let a = S.of_list [ 9; 2; 7; 4; 2; 11; 0 ] and b = List.fold_right S.add [ 4; 5; 6; 7 ] S.empty
let () = List.iter (fun s -> show (S.elements s)) S.[ union a b; inter a b; diff a b; remove 7 a; map (fun n -> n / 3) a; filter (( < ) 4) a; snd (partition (( < ) 4) a); (let l, _, _ = split 7 a in l) ]
let () = show S.[ cardinal a; min_elt a; max_elt a; choose a; find_first (( < ) 4) a; find_last (( > ) 4) a; compare a b; fold ( - ) a 0; Bool.to_int (subset (inter a b) b); Bool.to_int (disjoint a b) ]
let () = show (List.of_seq (S.to_seq_from 5 a)); show (List.of_seq (S.to_rev_seq a)); show [ Bool.to_int (S.add 2 a == a); Bool.to_int (S.equal a (S.of_seq (S.to_seq a))) ]
let counts = List.fold_left (fun m w -> M.update w (function None -> Some 1 | Some n -> Some (n + 1)) m) M.empty words
let dump m = M.iter (Printf.printf "%s:%d ") m; print_newline ()
let other = M.of_seq (List.to_seq [ ("cat", 5); ("zoo", 6) ])
let () = List.iter dump M.[ counts; filter (fun _ n -> n > 1) counts; union (fun _ a b -> Some (a + b)) counts other; mapi (fun k n -> String.length k + n) other;
  merge (fun _ a b -> if a = None then b else None) counts other; remove "zoo" other; singleton "a" 1; filter_map (fun _ n -> if n > 5 then Some 0 else None) other ]
let () = ignore (M.map (fun n -> print_int n) other); show M.[ cardinal counts; snd (max_binding counts); find "the" counts; compare Int.compare counts other; List.length (bindings other) ]
let () = let big = ref S.empty in for i = 1 to 2000 do big := S.add (i * 7919 mod 2003) !big done; for i = 1 to 1990 do big := S.remove i !big done; show (S.elements !big)
