open OUnit2
let rec fact n = if n <= 1 then 1 else n + fact (n - 1)
let check_list exp got = assert_equal ~printer:(fun _ -> "") exp got
let suite = "s" >::: [
  "ok" >:: (fun _ -> assert_equal 1 (fact 1));
  "fact" >:: (fun _ -> assert_equal 24 (fact 4));
  "skip" >:: (fun _ -> skip_if true "no");
  "raise" >:: (fun _ -> ignore (List.assoc 3 [1,2]));
  "bool" >:: (fun _ -> assert_bool "x" (fact 3 = 7));
  "wrap" >:: (fun _ ->
     let l = List.init 60 Fun.id in
     check_list l (List.map (fun x -> if x = 41 then 0 else x) l));
  "raises" >:: (fun _ -> assert_raises Not_found (fun () -> 1));
]
let () = run_test_tt_main suite
