import numpy as np
from fcrp_plugins.core.solver import Solver
from fcrp_plugins.core.problem import Found
from fcrp_plugins.model.plan import Plan
from fcrp_plugins.routing.packed import PackedRoutes
from fcrp_plugins.routing.draft import editor_of
from fcrp_plugins.routing.compiler import compile_for
from fcrp_plugins.routing.state import recount
from fcrp_plugins.solvers.lns.walker import Walker
from fcrp_plugins.solvers.lns.annealing import anneal, keep
D=dict(t0=2,t1=.05,r0=1,r1=0,patience=50,ban=.7,tour=2,through=30,sclose=.5,sloose=3,nb=10,nodisc=.4,evn=4,evp=0,evprice=.1,floor=1.5,bysize=.6,noise=.3,unr=.04,
 cascade=0,extra=0,spoke=0,both=0,again=0,o0=1,o1=.3,o2=2,o3=3,o4=.6,o5=1,o6=.1,cycles=1,exits=1000,haste=1.3,yard=0,slope=0,show=0,shape=1)
class Lns(Solver):
    x: dict = {}
    def prepare(self, problem):
        w=Walker.on(editor_of(problem.draft()),np.random.default_rng(0),np.zeros(3)); anneal(w,np.ones(3),0); compile_for(keep,w)
    def search(self, problem, run):
        X={**D,**self.x}
        draft=problem.greedy_draft(run); e=editor_of(draft)
        w=Walker.on(e,run.rng,np.array(list(X.values()),float)); keep(w)
        rel=e.state.relations; op=rel["trains"]>0
        w.train_price=rel["opening_cost"][op].mean()
        odds=np.cumsum([float(X[f"o{i}"]) for i in range(7)])
        e.router.patience=X["patience"]
        e.router.most_exits=X["exits"]; e.router.haste=X["haste"]; st=e.state.stations; price=np.zeros(len(st)); rent0=rel["rent"].copy(); com=e.state.network.commodities
        percar=com["cars"].sum()/com["bulk"].sum(); tail=rel["head"].copy()
        class B:
            metrics={}
            @property
            def cost(s): return w.best_cost
            def snapshot(s): return Plan(PackedRoutes(problem.instance,w.best))
        try:
          while True:
            p=(run.progress*X["cycles"]%1)**X["shape"]
            w.temperature=w.train_price*X["t0"]*(X["t1"]/X["t0"])**p
            e.router.rent_share=max(0,X["r0"]+(X["r1"]-X["r0"])*p)
            if X["yard"] or X["slope"]:
                full=st["cars"]>st["max_cars"]*.97-3
                price[:]=np.clip(price+np.where(full,1,-1)*X["yard"]*.05,0,X["yard"])
                rent=rent0+price[tail]*w.train_price
                if X["slope"]:
                    o=np.flatnonzero(rel["trains"]); rent[o]+=rent0[o]*X["slope"]*np.clip(rel["trains"][o]-draft.load(o),0,1)
                rel["rent"]=rent
            anneal(w,odds,1000000)
            if X["show"] and run.iterations%X["show"]==0: print(round(p,2),round(draft.cost),round(w.best_cost),e.state.waiting.size)
            yield B()
        finally:
            run.count("routings",e.router.searches); run.count("moves",int(w.stats[:,0].sum()))
            if X["show"]:
                for i,s in enumerate(w.stats[:8]): print(i,int(s[0]),"work%",round(100*s[1]/w.stats[:,1].sum()),"acc%",round(100*s[2]/(s[0]+1),2),"gain/work",round(1000*s[3]/(s[1]+1)),"mob",round(1000*s[5]/(s[1]+1)),"size",round(s[4]/(s[0]+1),1))
