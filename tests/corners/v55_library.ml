(* What the library has gained since 5.3. *)
module Least = Pqueue.MakeMin (struct type t = int * int let compare (a, _) (b, _) = compare a b end)
module Most = Pqueue.MakeMax (Int)

let attempt f = print_endline (try f () with failure -> Printexc.to_string failure)
let numbers all = String.concat " " (List.map string_of_int all)

let () =
  let queue = Least.of_list (List.init 12 (fun at -> (at * 7 mod 4, at))) in
  List.iter (Least.add queue) [ (1, 20); (0, 21); (1, 22) ];
  attempt (fun () -> numbers (List.init 15 (fun _ -> snd (Option.get (Least.pop_min queue)))));
  attempt (fun () -> numbers [ Most.get_max_elt (Most.of_array [| 2; 9; 4 |]) ]);
  attempt (fun () -> numbers [ Most.get_max_elt (Most.create ()) ]);
  attempt (fun () -> numbers (List.singleton (fst (Pair.swap (1, 2)))));
  attempt (fun () -> numbers Char.Ascii.[ digit_to_int '7'; hex_digit_to_int 'F'; Char.code (digit_of_int (-13)) ]);
  attempt (fun () -> numbers [ Char.Ascii.digit_to_int 'x' ]);
  attempt (fun () -> numbers [ Char.Ascii.hex_digit_to_int '\n' ]);
  attempt (fun () -> numbers [ Array.compare Int.compare [| 9 |] [| 1; 2 |]; Array.compare ( - ) [| 9 |] [| 2 |] ]);
  attempt (fun () -> numbers (Iarray.to_list (Iarray.sub (Iarray.init 5 succ) ~pos:1 ~len:2)));
  attempt (fun () -> numbers (Iarray.to_list (Iarray.sub (Iarray.init 5 succ) ~pos:4 ~len:2)));
  attempt (fun () -> numbers (Iarray.to_list (Iarray.map2 ( + ) (Iarray.init 1 succ) (Iarray.of_list []))));
  attempt (fun () -> numbers (Result.get_ok' Result.Syntax.(let+ a = Ok 1 and+ b = Ok 2 in [ a; b ])));
  attempt (fun () -> numbers (Option.get Option.Syntax.(let* a = Some 1 in Some [ a ])));
  attempt (fun () -> numbers [ Either.get_left (Either.Right 1) ]);
  attempt (fun () -> numbers (List.concat_map (fun (a, b) -> Int.[ fdiv a b; cdiv a b; ediv a b; erem a b ]) [ (7, 2); (-7, 2); (7, -2); (-7, -2) ]));
  attempt (fun () -> numbers (List.concat_map (fun n -> Int.[ popcount n; unsigned_bitsize n; signed_bitsize n; leading_zeros n; leading_sign_bits n; trailing_zeros n ]) [ 0; 12; -5 ]));
  attempt (fun () -> String.(concat "|" [ take_first 2 "abc"; drop_last 5 "abc"; take_last_while (( < ) 'a') "abc" ]));
  attempt (fun () -> numbers (String.find_all ~sub:"aa" List.cons "aaabaa" (StringLabels.rfind_all ~sub:"aa" ~f:List.cons "aaabaa" [])));
  attempt (fun () -> numbers (String.find_all ~sub:"" List.cons ~start:3 "ab" []));
  attempt (fun () -> numbers (ListLabels.filter_mapi ~f:(fun at x -> if at > 0 then Some x else None) [ 4; 5 ]));
  attempt (fun () -> numbers [ Lazy.Mutexed.(force (from_fun (fun () -> 3))) ])
