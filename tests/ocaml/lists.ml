(* List, Array, Seq, Option, Result, Either, Lazy, Queue and Stack. *)
let show l = print_endline (String.concat " " (List.map string_of_int l))
let showa a = show (Array.to_list a)
let shows s = show (List.of_seq s)
let flag b = Bool.to_int b
let l = [ 5; 3; 8; 1; 9; 3 ] and even n = n mod 2 = 0
let () = List.(iter show [ rev l; tl l; append l [ 0 ]; rev_append l [ 0 ]; concat [ l; []; [ 7 ] ]; mapi ( * ) l; filteri (fun i _ -> even i) l;
  sort Int.compare l; sort_uniq (Fun.flip Int.compare) l; merge Int.compare [ 1; 4 ] [ 2; 3 ]; fst (partition even l); rev_map2 ( - ) l (rev l);
  snd (fold_left_map (fun s x -> (s + x, s)) 0 l); snd (split (combine l (rev l))); map snd (remove_assoc 3 (combine l l));
  snd (partition_map (fun n -> if even n then Either.Left n else Right (-n)) l); cons 1 []; find_all even l;
  [ length l; hd l; nth l 2; find even l; flag (mem 8 l); flag (memq 2 l); flag (exists even l); flag (for_all even l); compare_lengths l [];
    compare_length_with l 6; fold_left2 (fun a b c -> a + (b * c)) 0 l l; fold_right2 (fun a b c -> a + b - c) l l 0; flag (equal ( = ) l l);
    Option.get (find_map (fun n -> if n > 5 then Some (-n) else None) l); flag (nth_opt l 9 = None); flag (for_all2 ( <= ) l l) ] ])
let keyed = List.mapi (fun i n -> (n mod 3, i)) (l @ l @ l)
let by_key (a, _) (b, _) = compare a b
let () = show (List.map snd (List.stable_sort by_key keyed)); show (List.map snd (List.sort_uniq by_key keyed))
let () = List.iter (fun sort -> let a = Array.of_list keyed in sort by_key a; showa (Array.map snd a)) [ Array.sort; Array.stable_sort; Array.fast_sort ]
let a = Array.of_list l
let () = Array.(List.iter showa [ sub a 1 3; append a [| 0 |]; concat [ a; a ]; mapi ( + ) a; map2 ( * ) a a; make 2 7; of_seq (List.to_seq l);
  [| length a; fold_left ( - ) 0 a; fold_right ( - ) a 0; flag (mem 9 a); flag (exists even a); flag (for_all even a); Option.get (find_opt even a) |] ])
let () = let b = Array.copy a in Array.blit b 0 b 1 4; showa b; Array.blit b 2 b 0 4; showa b; Array.fill b 1 2 0; showa b; showa a
let () = let m = Array.make_matrix 2 3 0 in m.(0).(1) <- 4; Array.iter showa m; let shared = Array.make 2 (ref 1) in incr shared.(0); show [ !(shared.(1)) ]
let () = let big = Array.make 100_000 1 in big.(99_999) <- 5; big.(4096) <- 2; show [ big.(0); big.(4096); big.(99_999) ]
let upto n = Seq.unfold (fun i -> if i > n then None else Some (i, i + 1)) 1
let () = Seq.(List.iter shows [ map succ (upto 3); filter even (upto 6); flat_map upto (upto 3); append (return 0) (cons 1 empty); Array.to_seq a ])
let () = let s = Seq.map (fun n -> print_int n; n) (upto 3) in print_string "lazy "; show [ Seq.fold_left ( + ) 0 s ]
let () = show Option.(to_list (map succ (Some 1)) @ to_list (join (Some None)) @ [ flag (is_some None); compare Int.compare None (Some 1) ])
let () = show Result.[ value (map succ (Ok 1)) ~default:0; fold ~ok:succ ~error:pred (bind (Ok 1) error); flag (is_ok (Ok ())) ]
let () = let v = lazy (print_string "forced "; 3) in let before = Lazy.is_val v in show [ flag before; Lazy.force v + Lazy.force v; Lazy.force (Lazy.from_fun (fun () -> 1)) ]
let () = let q = Queue.create () and r = Queue.create () in
  List.iter (fun n -> Queue.add n q) l; let first = Queue.pop q in Queue.push 0 r; Queue.transfer (Queue.copy q) r;
  shows (Queue.to_seq r); show [ first; Queue.peek q; Queue.length q; Queue.fold ( + ) 0 q ]; Queue.clear q; show [ flag (Queue.take_opt q = None) ]
let () = let s = Stack.create () in List.iter (fun n -> Stack.push n s) l; ignore (Stack.pop s); shows (Stack.to_seq s); show [ Stack.top s; Stack.length s ]
